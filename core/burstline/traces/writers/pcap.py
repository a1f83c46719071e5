"""A nanosecond pcap capture of Ethernet frames, each with its length on the wire and none of its bytes."""

import struct
from pathlib import Path

import numpy as np

from burstline.errors import InputError
from burstline.progress import Progress
from burstline.traces import PacketTrace
from burstline.traces.writers.blocks import blocks

_NANOSECOND_MAGIC, _SNAP_LENGTH, _ETHERNET = 0xA1B23C4D, 65535, 1


def write(trace: PacketTrace, path: Path, progress: Progress) -> None:
    origin_ns = min(trace.start_ns, 0)  # The format has no time before 1970.
    if int(trace.times_ns[-1]) - origin_ns >= 2**32 * 10**9:
        raise InputError("`pcap` holds no time after the year 2106. Export this trace as `csv` or `parquet`.")
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _SNAP_LENGTH, _ETHERNET))
        for block in blocks(trace.packets, progress):
            records = np.zeros((block.stop - block.start, 4), dtype="<u4")
            records[:, 0], records[:, 1] = np.divmod(trace.times_ns[block] - origin_ns, 10**9)
            records[:, 3] = trace.require_sizes()[block]
            file.write(records.data)
