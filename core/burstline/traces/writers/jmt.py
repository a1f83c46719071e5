"""The file of the Replayer distribution in Java Modelling Tools: one gap in seconds on each line."""

from pathlib import Path

import numpy as np
import polars as pl

from burstline.errors import InputError
from burstline.progress import Progress
from burstline.traces import PacketTrace
from burstline.traces.writers.blocks import blocks, exact_seconds


def write(trace: PacketTrace, path: Path, progress: Progress) -> None:
    if trace.packets < 2:
        raise InputError("`jmt` holds the gaps between packets, and this trace has one packet. Export it as `csv`.")
    with path.open("wb") as file:
        for block in blocks(trace.packets - 1, progress):
            gaps = pl.DataFrame({"gap": np.diff(trace.times_ns[block.start : block.stop + 1])})
            gaps.select(exact_seconds(pl.col("gap"))).write_csv(file, include_header=False)
