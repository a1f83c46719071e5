"""Different fitted models of 16 or more states, to superpose."""

from functools import cache

import burstline
from benchmarks.common import shared_trace

_FITS = [
    ("superposed", {"sources": 4}),
    ("queue_calibrated", {}),
    ("superposed", {"sources": 5}),
    ("erlang_hmm", {"states": 16, "max_iterations": 30}),
    ("variance_time", {"sources": 4}),
]


@cache
def ten_fitted_models() -> list[burstline.Model]:
    """Five methods on the fifths of Bellcore 1M, with one packet size, and again on Bellcore 100k, with many."""
    long, short = shared_trace("Bellcore 1M"), shared_trace("Bellcore 100k")
    fifths = [long.window(long.duration_s * part / 5, long.duration_s * (part + 1) / 5) for part in range(5)]
    traces = [*fifths, *[short] * 5]
    return [
        burstline.fit(trace, name, **options).model for trace, (name, options) in zip(traces, _FITS * 2, strict=True)
    ]
