"""The time of a whole plan once compiled code is loaded, and the longest wait between reports of progress."""

import time

import numpy as np

from benchmarks.common import shared_trace, table
from burstline.planning import plan
from burstline.queueing.link import Buffer, Target

BUFFERS_BYTES = {"Azure": 230_948, "EC2": 1_000_000, "Bellcore 100k": 92_833, "Bellcore 1M": 86_800}


def row(label: str) -> list[str]:
    trace, reports = shared_trace(label), [time.perf_counter()]
    buffer = Buffer(buffer_bytes=BUFFERS_BYTES[label])
    plan(trace, Target(max_loss_ratio=1e-3), buffer, progress=lambda *_: reports.append(time.perf_counter()))
    return [label, f"{reports[-1] - reports[0]:.1f} s", f"{np.diff(reports).max():.2f} s"]


def run() -> str:
    for label in ("Azure", "EC2"):
        row(label)
    return (
        "A whole plan for a loss of 1e-3 on one core: five fits, their scores, the interval and every curve.\n\n"
        + table(["trace", "time", "longest wait for progress"], [row(label) for label in BUFFERS_BYTES])
    )
