"""The levels at which the backlog's distribution is reported."""

import math

import numpy as np

from burstline.arrays import Floats
from burstline.queueing.options import MAX_BACKLOG_POINTS, QueueOptions
from burstline.queueing.results import BacklogDistribution

DEFAULT_STEPS = 128


def backlog_levels(options: QueueOptions, reach_bytes: float) -> Floats:
    """Even levels from 0. Unless the options say otherwise, the step is a power of two and they cover the reach."""
    end = options.backlog_max_bytes or max(reach_bytes, 1.0)
    step = options.backlog_step_bytes or 2 ** max(math.ceil(math.log2(end / DEFAULT_STEPS)), 0)
    steps = end // step if options.backlog_max_bytes else math.ceil(end / step)
    return float(step) * np.arange(min(max(steps, 1), MAX_BACKLOG_POINTS) + 1)


def backlog_distribution(levels: Floats, tail: Floats) -> BacklogDistribution:
    """Rounding may leave a tail a hair outside 0 to 1, or not quite falling."""
    falling = np.minimum.accumulate(np.clip(tail, 0.0, 1.0))
    return BacklogDistribution(backlog_bytes=[int(level) for level in levels], tail_probability=falling.tolist())
