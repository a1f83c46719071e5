"""Comma-separated text, with times in seconds."""

from pathlib import Path

import polars as pl

from burstline.progress import Progress
from burstline.traces import Trace
from burstline.traces.writers.blocks import exact_seconds, frames


def write(trace: Trace, path: Path, progress: Progress) -> None:
    seconds = exact_seconds(pl.col("time_ns")).alias("time_s")
    with path.open("wb") as file:
        for index, frame in enumerate(frames(trace, progress)):
            frame.select(seconds, pl.exclude("time_ns")).write_csv(file, include_header=index == 0)
