"""Runs of equal levels, summed up by how a chain that enters them leaves. Joining two doubles the length."""

from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats
from burstline.queueing.markov.elimination import flushed, visits

LEAST_FALL = 1e-100
"""Added to every way down, so that an overloaded queue's chance of draining does not underflow."""


class Row(NamedTuple):
    """The moves out of one level of n states, and what a visit to each state earns."""

    down: Floats
    same: Floats
    up: Floats
    """(n, jumps × n): to the next level, the one after, and so on."""
    rewards: Floats


class Slab(NamedTuple):
    """Each matrix has a row for each way in: n from above, then jumps × n from below, by where the jump lands."""

    down: Floats
    up: Floats
    rewards: Floats
    middle: Floats
    """The expected steps from the upper half down into the lower."""

    @classmethod
    def of_level(cls, row: Row) -> "Slab":
        n, width = row.up.shape
        down = row.down + LEAST_FALL
        entering = np.zeros((n + width, n))
        entering[:n] = entering[n : 2 * n] = visits(row.same, down.sum(axis=1) + row.up.sum(axis=1))
        up = entering @ row.up
        up[2 * n :, : width - n] = np.eye(width - n)
        return cls(entering @ down, flushed(up), entering @ row.rewards, entering)

    def doubled(self) -> "Slab":
        n = self.down.shape[1]
        turning, rising = self.up[:n], self.up[n:]
        bounces = visits(turning @ self.down[n:], self.down[:n].sum(axis=1) + turning @ rising.sum(axis=1))
        middle = flushed(np.vstack([self.down[:n], rising @ self.down[n:]]) @ bounces)
        crossing = middle @ turning
        crossing[n:] += rising
        down, up = middle @ self.down[:n], flushed(crossing) @ rising
        down[:n] += LEAST_FALL
        down[n:] += self.down[n:]
        up[:n] += turning
        rewards = self.rewards + middle @ self.rewards[:n] + crossing @ self.rewards[n:]
        totals = (down.sum(axis=1) + up.sum(axis=1))[:, None]
        up /= totals
        return Slab(flushed(down / totals), flushed(up), rewards, middle)

    def halves(self, half: "Slab", entries: Floats) -> tuple[Floats, Floats]:
        """From rows of flows into this slab, those into its lower and its upper half."""
        n = self.down.shape[1]
        lower = flushed(np.hstack([entries @ self.middle, entries[:, n:]]))
        return lower, flushed(np.hstack([entries[:, :n], lower @ half.up]))
