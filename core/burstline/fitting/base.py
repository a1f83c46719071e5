"""What a fitting method takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from burstline.models.base import Model
from burstline.progress import Progress
from burstline.record import Record

Input = Literal["packets", "slots", "none"]
"""A packet trace, a slot series, or no trace at all."""


@dataclass(frozen=True)
class Fit:
    """A fitted model, with what the method found on the way."""

    model: Model
    details: Record = field(default_factory=Record)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Method:
    """One row of the table of methods.

    `run(trace, options, rng, progress)` is given only the kinds of trace in `inputs`. Every option has a
    default. The fields of `details` stand beside `model_id` in a fit job's result.
    """

    name: str
    summary: str
    inputs: tuple[Input, ...]
    run: Callable[[Any, Any, np.random.Generator, Progress], Fit]
    options: type[Record] = Record
    details: type[Record] = Record
