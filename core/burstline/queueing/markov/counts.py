"""The number of packets that a MAP sends in a time, jointly with its state at the end.

Arrays here are indexed by a count first. Counts saturate at a cap, as they do in a buffer.
"""

from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats
from burstline.progress import Progress
from burstline.queueing.markov.elimination import flushed
from burstline.queueing.markov.exponentials import carried_on, halvings, uniformization_weights
from burstline.queueing.markov.traffic import Traffic

_UNLIKELY = 1e-24


def followed_by(first: Floats, second: Floats, cap: int) -> Floats:
    """The product of (counts, rows, n) and (counts, n, columns), in which the counts add, up to `cap`."""
    rows, n = first.shape[1:]
    product = np.zeros((min(len(first) + len(second) - 1, cap + 1), rows, second.shape[2]))
    at_least = np.cumsum(first[::-1], axis=0)[::-1] if len(first) + len(second) - 1 > cap else first
    for count, matrix in enumerate(second):
        room = max(cap - count, 0)
        below = min(len(first), room)
        product[count : count + below] += (first[:below].reshape(-1, n) @ matrix).reshape(below, *product.shape[1:])
        if below < len(first):
            product[cap] += at_least[below] @ matrix
    return product


def summed(first: Floats, second: Floats) -> Floats:
    """The sum of two arrays that may stop at different counts."""
    shorter, longer = sorted((first, second), key=len)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total


def trimmed(counts: Floats) -> Floats:
    """Without the counts too unlikely to matter even to a loss of 1e-15; at least 0 and 1 stay."""
    likely = np.flatnonzero(counts.sum(axis=2).max(axis=1) > _UNLIKELY)
    return flushed(counts[: max(likely.max(initial=0), 1) + 1])


class Stretch(NamedTuple):
    """A time, cut into a power of two of equal cells."""

    length: float
    counts: list[Floats]
    """The count matrices over 1, 2, 4… cells; the last are those over the whole."""
    integrals: Floats
    """Over one cell, of (time left)^p / p! times 1 and times the packet rate: (counts, n, 3 values of p × 2)."""

    @classmethod
    def of(cls, traffic: Traffic, length: float, cap: int, cuts: int, progress: Progress) -> "Stretch":
        """Cut in half `cuts` times."""
        rate = float(max(-traffic.D0.diagonal().min(), 1e-3 / length))
        squarings = max(halvings(rate * length, 0.5), cuts)
        time = length / 2.0**squarings
        counts, integrals = _series(traffic, rate, time, cap)
        kept = [counts] if squarings == cuts else []
        for done in range(1, squarings + 1):
            progress(0.0, "solving")
            if not kept:
                by_order = np.moveaxis(integrals.reshape(*integrals.shape[:2], 3, 2), 2, 0)
                carried = np.moveaxis(carried_on(by_order, time), 0, 2).reshape(integrals.shape)
                integrals = summed(carried, followed_by(counts, integrals, cap))
            counts, time = trimmed(followed_by(counts, counts, cap)), 2 * time
            counts /= counts.sum(axis=(0, 2))[:, None]
            integrals = integrals if kept else integrals[: len(counts)]
            if done >= squarings - cuts:
                kept.append(counts)
        return cls(length, kept, integrals)

    def cell_integrals(self, start: Floats, cap: int) -> Floats:
        """From the vectors (counts, 1, n) at the start: (counts, cells, 3, 2)."""
        for counts in self.counts[:-1]:
            later = followed_by(start, counts, cap)
            start = flushed(np.concatenate([summed(start, np.zeros_like(later)), later], axis=1))
        integrals = followed_by(start, self.integrals, cap)
        return integrals.reshape(*integrals.shape[:2], 3, 2)


def _series(traffic: Traffic, rate: float, time: float, cap: int) -> tuple[Floats, Floats]:
    n = traffic.states
    weights = uniformization_weights(rate, np.array([time]), 6)[:4, 0]
    step = flushed(np.array([np.eye(n) + traffic.D0 / rate, traffic.D1 / rate]))
    columns = np.column_stack([np.ones(n), traffic.packet_rates])
    size = min(weights.shape[1], cap + 1)
    power, counts, integrals = np.eye(n)[None], np.zeros((size, n, n)), np.zeros((size, n, 3, 2))
    for index, weight in enumerate(weights.T):
        power = flushed(followed_by(power, step, cap)) if index else power
        counts[: len(power)] += weight[0] * power
        integrals[: len(power)] += weight[1:, None] * (power @ columns)[:, :, None]
    return trimmed(counts), integrals.reshape(size, n, 6)
