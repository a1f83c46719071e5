"""Apache Parquet, with times in whole nanoseconds."""

from pathlib import Path

import polars as pl

from burstline.progress import Progress
from burstline.traces import Trace
from burstline.traces.writers.blocks import frames


def write(trace: Trace, path: Path, progress: Progress) -> None:
    # A packet trace's frames share its arrays, so joining them copies nothing.
    pl.concat(frames(trace, progress), rechunk=False).write_parquet(path)
