"""Reading a trace from a file of any known format."""

import gzip
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from burstline.errors import InputError
from burstline.progress import Progress, no_progress
from burstline.traces import PacketTrace, SlotSeries, Trace
from burstline.traces.options import ReadAs, ReadLimits, ReadOptions


class Reading(NamedTuple):
    trace: Trace
    read_as: ReadAs
    warnings: list[str]


def read_trace(
    path: str | Path, *, limits: ReadLimits | None = None, progress: Progress = no_progress, **options: Any
) -> Reading:
    given = ReadOptions.checked(options)
    data = Path(path).read_bytes()
    data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
    try:
        trace = _plain_text(data, given)
    except (ValueError, IndexError, pl.exceptions.PolarsError) as error:
        raise InputError(f"The file cannot be read: {error}") from None
    return Reading(trace, ReadAs(format="csv", kind=given.kind or "packets"), [])


def _plain_text(data: bytes, given: ReadOptions) -> Trace:
    if b"," in data[:200]:
        frame = pl.read_csv(data, try_parse_dates=True, has_header=data[:1].isalpha())
        first, values = frame.to_series(0), frame[given.size_column or frame.columns[1]].to_numpy()
        times = (first.dt.epoch("ns") if first.dtype.is_temporal() else (first * 1e9).round().cast(int)).to_numpy()
        if given.kind in ("bytes", "counts"):
            step = int(np.median(np.diff(times)))
            slots = np.full((times[-1] - times[0]) // step + 1, np.nan)
            slots[(times - times[0]) // step] = values
            unit: Any = "bytes" if given.kind == "bytes" else "packets"
            return SlotSeries(slots, step / 1e9, unit, int(times[0]), given.packet_bytes)
        return PacketTrace(times.copy(), values)
    rows = np.loadtxt(data.decode().splitlines(), ndmin=2)
    times = np.rint(rows[:, 0] * 1e9).astype(np.int64)
    times = np.concatenate([[0], np.cumsum(times)]) if given.kind == "gaps" else times
    fixed = np.full(times.size, given.packet_bytes) if given.packet_bytes else None
    return PacketTrace(times, rows[:, 1] if rows.shape[1] > 1 else fixed)
