"""How bursts change with the load, going by the loads that the capture itself went through.

Let f be a slot's rate over the capture's mean rate. Where the traffic has grown, its swings about the mean follow
Taylor's power law, G = f^γ. γ is ½ when sources are added and 1 when the same ones speed up. But traffic that wanders
is also busier or quieter by itself: up to the capture's `reach`, a busier slot is the same traffic with its busy spells
drawn out, and their rates rise little. f is `load`, and G is `gain`. For the law in network traffic, see Argollo de
Menezes and Barabási, "Fluctuations in network dynamics", arXiv:cond-mat/0306304.
"""

import math
from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats, kernel

LOAD_BINS = 4096
BASE, GAIN, LOG_LENGTH, SHARE = range(4)

_PARTS = 16
_HALF_UNSTEADY = 0.085
"""The standard error of a capture's mean rate at which it counts as half unsteady."""
_RATE_POWER = 1 / 3
_LONGEST, _SHORTENING = math.log(1.4), 2.0
_CATCH_UP = 2.5
"""Beyond the reach, the logarithms of rate and gain rise at this slope until they meet their own laws."""
_FAR_POWER = 0.65
"""γ: between added sources and faster ones, which one capture cannot tell apart."""
_FARTHEST = math.log(3)
"""Beyond this, load is taken to come from more sources."""
_MOST_UNSEEN = 0.15

# Standard normal nodes for what the capture missed. They reach far up, where the strictest targets are decided.
_NODES = np.arange(6.0, -3.0, -1.0)
_CHANCES = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_TAIL = np.maximum(_NODES - 2, 0.0)
_MISSED_GAINS = np.exp(0.2 * _TAIL)
_STEADY_LENGTHS, _UNSTEADY_LENGTHS = 0.6 * _TAIL, math.log(1.5) + 0.4 * _NODES
"""Logarithms. A steady capture misses only the rarest of its bursts."""


class Scaling(NamedTuple):
    reach: float
    """The logarithm of the load halfway from the capture's mean to its busiest sixteenth, times `unsteadiness`."""
    spread: float
    """The standard deviation of the load in its sixteenths."""
    hurst: float
    """Of its longest time scales."""
    unsteadiness: float
    """From 0, where another capture would be just like this one, to 1."""

    def unseen_spread(self, captures_in_slot: float) -> float:
        """How the load of spans as long as the capture varies within one slot, which neither measurement shows."""
        within_slot = max(1 - captures_in_slot ** (2 * self.hurst - 2), 0.0)
        return min(_error_of_mean(self.spread, self.hurst) * math.sqrt(within_slot), _MOST_UNSEEN)

    def spells(self, loads: Floats, shares: Floats, captures_in_slot: float) -> Floats:
        """`BASE`, `GAIN`, `LOG_LENGTH` and `SHARE` of the traffic, by node from the highest down and then by load."""
        return _spells(loads, shares, self.reach, self.unsteadiness, self.unseen_spread(captures_in_slot))


def learn_scaling(loads: Floats) -> Scaling:
    """From `LOAD_BINS` loads with a mean of 1."""
    fine = loads.reshape(_PARTS, _PARTS, -1).mean(axis=2)
    parts = fine.mean(axis=1)
    spread, ratio = float(parts.std()), (parts.var() + 1e-18) / (fine.var() + 1e-18)
    hurst = float(np.clip(1 + math.log(ratio) / math.log(_PARTS) / 2, 0.5, 0.9))
    unsteadiness = 1 - 1 / (1 + (_error_of_mean(spread, hurst) / _HALF_UNSTEADY) ** 4)
    return Scaling(unsteadiness * math.log((1 + max(parts.max(), 1.0)) / 2), spread, hurst, unsteadiness)


def _error_of_mean(spread: float, hurst: float) -> float:
    """The variance of a mean over a time t falls as t^(2H − 2). The spread, taken about that mean, leaves it out."""
    fall = _PARTS ** (2 * hurst - 2)
    return spread * math.sqrt(fall / (1 - fall))


@kernel
def _spells(loads: Floats, shares: Floats, reach: float, unsteadiness: float, unseen: float) -> Floats:
    spells = np.empty((_NODES.size, loads.size, 4))
    swings = unseen * _NODES - math.log((_CHANCES * np.exp(unseen * _NODES)).sum())
    missed_lengths = (1 - unsteadiness) * _STEADY_LENGTHS + unsteadiness * _UNSTEADY_LENGTHS
    for level in range(loads.size):
        load = math.log(loads[level])
        # The rate on which the bursts ride: the load, less what longer bursts account for.
        rate = min(load, _RATE_POWER * min(load, reach) + _CATCH_UP * max(load - reach, 0.0))
        length = min(load, reach, _LONGEST) if load > 0 else _SHORTENING * max(load, -reach)
        for node in range(_NODES.size):
            base, spell = rate + swings[node], spells[node, level]
            gain = _FAR_POWER * min(abs(base), _FARTHEST) + 0.5 * max(abs(base) - _FARTHEST, 0.0)
            gain = min(gain, _CATCH_UP * max(base - reach, 0.0)) if base > 0 else -gain
            spell[BASE], spell[GAIN] = math.exp(base), math.exp(gain) * _MISSED_GAINS[node]
            spell[LOG_LENGTH] = length + missed_lengths[node]
            spell[SHARE] = shares[level] * _CHANCES[node] * math.exp(swings[node])
    return spells
