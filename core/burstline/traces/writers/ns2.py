"""The file of ns-2's Application/Traffic/Trace: big-endian pairs of the microseconds before a packet and its size."""

from pathlib import Path

import numpy as np

from burstline.errors import InputError
from burstline.progress import Progress
from burstline.traces import PacketTrace
from burstline.traces.writers.blocks import blocks


def write(trace: PacketTrace, path: Path, progress: Progress) -> None:
    previous_us = 0
    with path.open("wb") as file:
        for block in blocks(trace.packets, progress):
            # Times are rounded rather than gaps, so that the rounding does not add up.
            times_us = (trace.times_ns[block] - trace.start_ns + 500) // 1000
            gaps_us, previous_us = np.diff(times_us, prepend=previous_us), times_us[-1]
            if gaps_us.max() >= 2**32:
                raise InputError("`ns2` holds no gap over 71 minutes. Export a window of the trace, or another format.")
            file.write(np.column_stack([gaps_us, trace.require_sizes()[block]]).astype(">u4").data)
