"""A trace in pieces small enough to convert at once."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from burstline.progress import Progress
from burstline.traces import PacketTrace, Trace

_BLOCK_ROWS = 1 << 19


def blocks(rows: int, progress: Progress) -> Iterator[slice]:
    for start in range(0, rows, _BLOCK_ROWS):
        progress(start / rows, "writing")
        yield slice(start, min(start + _BLOCK_ROWS, rows))


def frames(trace: Trace, progress: Progress) -> Iterator[pl.DataFrame]:
    """The trace as a table whose column names tell a reader all that it needs."""
    if isinstance(trace, PacketTrace):
        columns = {"time_ns": trace.times_ns, "size_bytes": trace.sizes_bytes}
        for block in blocks(trace.packets, progress):
            yield pl.DataFrame({name: values[block] for name, values in columns.items() if values is not None})
        return
    constants = {"slot_s": trace.slot_s, "packet_bytes": trace.packet_bytes}
    for block in blocks(trace.values.size, progress):
        offsets_ns = np.rint(np.arange(block.start, block.stop) * (trace.slot_s * 1e9)).astype(np.int64)
        frame = pl.DataFrame({"time_ns": trace.start_ns + offsets_ns, trace.unit: trace.values[block]})
        yield frame.fill_nan(None).with_columns(**{name: pl.lit(value) for name, value in constants.items() if value})


def exact_seconds(nanoseconds: pl.Expr) -> pl.Expr:
    """Decimal seconds with all nine places, which a float would not keep for an epoch time."""
    return nanoseconds.cast(pl.Decimal(38, 9)) / 10**9
