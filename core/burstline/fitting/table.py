"""The table of fitting methods, and the one way to call them."""

from typing import Any

import numpy as np

from burstline.errors import InputError
from burstline.fitting import (
    auto,
    dbmap,
    dmmpp,
    erlang_hmm,
    fbm,
    l_system,
    map_em,
    mmpp_em,
    poisson,
    queue_calibrated,
    rate_levels,
    superposed,
    tree_map,
    variance_time,
)
from burstline.fitting.base import Fit, Input, Method
from burstline.progress import Progress, no_progress
from burstline.traces import PacketTrace, Trace

_MODULES = (
    auto,
    queue_calibrated,
    poisson,
    superposed,
    variance_time,
    dmmpp,
    dbmap,
    l_system,
    tree_map,
    rate_levels,
    map_em,
    mmpp_em,
    erlang_hmm,
    fbm,
)
METHODS: dict[str, Method] = {module.METHOD.name: module.METHOD for module in _MODULES}

_INPUT_WORDS = {"packets": "a packet trace", "slots": "a slot series", "none": "no trace"}


def check_input(method: str, given: Input) -> Method:
    """The named method, if it takes this kind of trace."""
    if method not in METHODS:
        raise InputError(f"`method` must be one of {', '.join(METHODS)}; got {method!r}.")
    row = METHODS[method]
    if given not in row.inputs:
        needed = " or ".join(_INPUT_WORDS[kind] for kind in row.inputs)
        others = ", ".join(name for name, other in METHODS.items() if given in other.inputs)
        raise InputError(f"`{method}` needs {needed} and was given {_INPUT_WORDS[given]}, which suits: {others}.")
    return row


def fit(
    trace: Trace | None,
    method: str = "auto",
    *,
    seed: int = 0,
    progress: Progress = no_progress,
    **options: Any,
) -> Fit:
    """Fit a model to a trace by the named method, with that method's options."""
    given: Input = "none" if trace is None else "packets" if isinstance(trace, PacketTrace) else "slots"
    row = check_input(method, given)
    return row.run(trace, row.options.checked(options), np.random.default_rng(seed), progress)
