"""How fast traces are read, beside the tools that only scan the same files.

Ten million packets with epoch times are written as CSV and as a capture. `read_trace` detects the format, checks
every row and gives a trace in whole nanoseconds. Its peers are a bare `polars.read_csv`, which gives floats or
unparsed text, and `capinfos`, which counts packets, bytes and the duration. Each time is the best of three, from the
page cache.
"""

import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.common import table, timed
from burstline.traces import PacketTrace
from burstline.traces.exporting import write_trace
from burstline.traces.reading import read_trace

PACKETS = 10_000_000
CAPTURED_BYTES = 54
DATES = {"ISO dates": "%Y-%m-%d %H:%M:%S%.6f", "day-first dates": "%d/%m/%Y %H:%M:%S%.6f"}


def generated(packets: int) -> PacketTrace:
    rng = np.random.default_rng(0)
    times_us = 1_700_000_000 * 10**6 + np.cumsum(rng.geometric(0.01, packets))
    return PacketTrace(times_us * 1000, rng.integers(64, 1519, packets, dtype=np.uint32))


def write_relative_csv(trace: PacketTrace, path: Path) -> None:
    columns = {"time": (trace.times_ns - trace.start_ns) / 1e9, "size": trace.sizes_bytes}
    pl.DataFrame(columns).write_csv(path, float_precision=6)


def write_dated_csv(trace: PacketTrace, path: Path, spelling: str) -> None:
    columns = {"time": pl.Series(trace.times_ns).cast(pl.Datetime("ns")), "size": trace.sizes_bytes}
    pl.DataFrame(columns).write_csv(path, datetime_format=spelling)


def write_aligned(trace: PacketTrace, path: Path) -> None:
    """Columns aligned to the right, as in the Bellcore traces."""
    write_relative_csv(trace, path)
    cells = pl.read_csv(path, infer_schema=False)
    lines = cells.select(pl.col("time").str.pad_start(14) + pl.col("size").str.pad_start(5))
    lines.write_csv(path, include_header=False)


def write_capture(trace: PacketTrace, path: Path) -> None:
    """A pcap that keeps each packet's headers, as `tcpdump -s 54` would."""
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, CAPTURED_BYTES, 1))
        for times_ns, sizes in zip(*(np.array_split(a, 20) for a in (trace.times_ns, trace.sizes_bytes)), strict=True):
            records = np.zeros(sizes.size, [("header", "<u4", 4), ("data", "u1", CAPTURED_BYTES)])
            fields = [*np.divmod(times_ns // 1000, 10**6), np.full(sizes.size, CAPTURED_BYTES), sizes]
            records["header"] = np.column_stack(fields)
            file.write(records.data)


def capinfos(path: Path) -> None:
    subprocess.run(["capinfos", "-cdu", str(path)], check=True, capture_output=True)


def compared(label: str, path: Path, trace: PacketTrace, peer_name: str, peer: Callable[[Path], Any]) -> list[str]:
    own_s, found = timed(lambda: read_trace(path).trace, repeats=3)
    assert (found.packets, found.total_bytes, found.duration_s) == (trace.packets, trace.total_bytes, trace.duration_s)
    peer_s, _ = timed(lambda: peer(path), repeats=3)
    size = f"{path.stat().st_size / 1e6:.0f} MB"
    return [label, size, f"{own_s:.2f} s", f"`{peer_name}`", f"{peer_s:.2f} s", f"{own_s / peer_s:.2f}"]


def run() -> str:
    trace, rows = generated(PACKETS), []
    with tempfile.TemporaryDirectory() as folder:
        path, converted = Path(folder) / "trace", Path(folder) / "converted"
        write_relative_csv(trace, path)
        rows.append(compared("CSV, seconds from zero", path, trace, "polars.read_csv", pl.read_csv))
        write_trace(trace, path, "csv")
        rows.append(compared("CSV, epoch seconds to 1 ns", path, trace, "polars.read_csv", pl.read_csv))
        for label, spelling in DATES.items():
            write_dated_csv(trace, path, spelling)
            rows.append(compared(f"CSV, {label}", path, trace, "polars.read_csv", pl.read_csv))
        write_aligned(trace, path)
        rows.append(compared("Aligned columns", path, trace, "polars.read_csv", pl.read_csv))
        if shutil.which("capinfos") and shutil.which("editcap"):
            write_capture(trace, path)
            rows.append(compared("pcap", path, trace, "capinfos", capinfos))
            subprocess.run(["editcap", "-F", "pcapng", str(path), str(converted)], check=True)
            rows.append(compared("pcapng", converted, trace, "capinfos", capinfos))
    method = (
        f"Reading {PACKETS:,} packets into a checked trace, beside a tool that only scans the same file; "
        "best of three. `polars.read_csv` leaves dates and aligned columns as text."
    )
    lacking = (
        "" if rows[-1][0] == "pcapng" else "\n\nCaptures were not timed: `capinfos` and `editcap` are not installed."
    )
    return f"{method}\n\n{table(['File', 'Size', 'Burstline', 'Peer', 'Its time', 'Ratio'], rows)}{lacking}"
