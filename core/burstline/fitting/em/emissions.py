"""The E-step of a hidden Markov model in discrete time, whose states each have a law for what is observed."""

from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats
from burstline.fitting.em.passes import Pulse, differentiate
from burstline.fitting.em.rates import LEAST_EVENTS
from burstline.fitting.em.symbols import Symbols


class Expected(NamedTuple):
    log_likelihood: float
    moves: Floats
    """Expected transitions (n, n), all above 0."""
    visits: Floats
    """How often each symbol is expected to have come from each state (symbols, n)."""


def stochastic(weights: Floats, data: Symbols) -> Floats:
    """Rows that sum to 1, in which no move is impossible."""
    P = np.maximum(weights / weights.sum(axis=1, keepdims=True), LEAST_EVENTS / len(data))
    return P / P.sum(axis=1, keepdims=True)


def scaled_densities(log_densities: Floats) -> tuple[Floats, Floats]:
    """Each symbol's densities over the greatest of them, and the logarithm of that."""
    peaks = log_densities.max(axis=1)
    return np.exp(np.maximum(log_densities - peaks[:, None], -150.0)), peaks


def expect(log_densities: Floats, P: Floats, data: Symbols, pulse: Pulse) -> Expected:
    """`log_densities` is (symbols, n). Each observation comes from the present state, which then moves by `P`."""
    densities, peaks = scaled_densities(log_densities)
    matrices = densities[:, :, None] * P
    log_likelihood, gradient = differentiate(matrices, data.sequence, pulse)
    used = matrices * gradient + 1e-200
    return Expected(log_likelihood + float(data.members @ peaks), used.sum(axis=0), used.sum(axis=2))
