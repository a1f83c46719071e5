"""Generated senders whose load can grow in three ways. All packets are of one size."""

from collections.abc import Callable
from functools import partial

import numpy as np

from burstline.arrays import Floats, Ints

Rng = np.random.Generator
Senders = Callable[[Rng, float, float, float], Floats]
"""From the seconds, the factor on their number and that on their rates, to the times of packets, in any order."""

_MEAN_PPS, _LEAD_S = 3000.0, 30.0


def _places(sizes: Ints) -> Ints:
    """Each item's place within its group."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _trains(rng: Rng, starts_s: Floats, packets: Floats, rate_pps: float) -> Floats:
    """`packets` is rounded at random, which keeps its mean."""
    sizes = (packets + rng.random(packets.size)).astype(int)
    return np.repeat(starts_s, sizes) + _places(sizes) / rate_pps


def _on_off(
    sources: int, on_s: float, duty: float, shape: float | None, rng: Rng, duration_s: float, more: float, rate: float
) -> Floats:
    """Exponential periods with Poisson packets, or Pareto periods of this `shape` with even ones."""
    size = (2, round(sources * more), int(1.5 * (duration_s + _LEAD_S) * duty / on_s) + 30)
    units = np.minimum(1 + rng.pareto(shape, size), 2000) * (shape - 1) / shape if shape else rng.exponential(1, size)
    on, rate_pps = on_s * units[0], rate * _MEAN_PPS / sources / duty
    starts_s = (np.cumsum(on + on_s * (1 / duty - 1) * units[1], axis=1) - on - _LEAD_S).ravel()
    starts_s, on = starts_s[starts_s < duration_s], on.ravel()[starts_s < duration_s]
    if shape:
        return _trains(rng, starts_s, on * rate_pps, rate_pps)
    sizes = rng.poisson(on * rate_pps)
    return np.repeat(starts_s, sizes) + rng.random(sizes.sum()) * np.repeat(on, sizes)


def _transfers(
    packets: Callable[[Rng, int], Floats], rate_pps: float, rng: Rng, duration_s: float, more: float, rate: float
) -> Floats:
    """They start at random, have about 30 packets, and each runs at its line's rate."""
    count = rng.poisson(more * _MEAN_PPS / 30 * (duration_s + _LEAD_S))
    return _trains(rng, rng.uniform(-_LEAD_S, duration_s, count), rate * packets(rng, count), rate * rate_pps)


def _pareto(rng: Rng, count: int) -> Floats:
    return np.minimum(11.25 * (1 + rng.pareto(1.6, count)), 1e4)


def _windows(rng: Rng, duration_s: float, more: float, rate: float) -> Floats:
    """Senders whose window doubles each round trip from 2 packets to 32, for up to 8 round trips."""
    count = rng.poisson(more * 40 * (duration_s + 2))
    rounds = rng.integers(1, 9, count)
    turns = _places(rounds)
    starts_s = np.repeat(rng.uniform(-2, duration_s, count), rounds)
    starts_s += turns * np.repeat(rng.uniform(0.02, 0.2, count), rounds)
    return _trains(rng, starts_s, rate * np.minimum(2 << turns, 32), rate * 6250)


def _cameras(rng: Rng, duration_s: float, more: float, rate: float) -> Floats:
    """25 frames a second, one of them large, by clocks that drift apart."""
    cameras, frames = round(30 * more), np.arange(int(25 * duration_s) + 50)
    starts_s = rng.uniform(-1, 0, (cameras, 1)) + frames / 25 * rng.normal(1, 3e-3, (cameras, 1))
    packets = rate * np.where(frames % 25, 3, 20) * rng.lognormal(0, 0.2, starts_s.shape)
    return _trains(rng, starts_s.ravel(), packets.ravel(), rate * 4000)


SENDERS: dict[str, Senders] = {
    "100 on-off sources": partial(_on_off, 100, 0.1, 0.25, None),
    "30 on-off sources": partial(_on_off, 30, 0.02, 0.25, None),
    "50 Pareto on-off sources": partial(_on_off, 50, 0.05, 0.2, 1.5),
    "Pareto transfers, 30 at once": partial(_transfers, _pareto, 100.0),
    "Pareto transfers, 5 at once": partial(_transfers, _pareto, 600.0),
    "Exponential transfers, 1 at once": partial(_transfers, lambda rng, count: rng.exponential(30, count), 2500.0),
    "Windows in slow start": _windows,
    "30 cameras": _cameras,
}
GROWTHS: dict[str, Callable[[Senders, Rng, float, float], Floats]] = {
    "more sources": lambda senders, rng, seconds, load: senders(rng, seconds, load, 1.0),
    "faster ones": lambda senders, rng, seconds, load: senders(rng, seconds * load, 1.0, 1.0) / load,
    "faster ones with larger bursts": lambda senders, rng, seconds, load: senders(rng, seconds, 1.0, load),
}


def packet_times_s(kind: str, growth: str, load: float, duration_s: float, rng: Rng) -> Floats:
    times_s = GROWTHS[growth](SENDERS[kind], rng, duration_s, load)
    return np.sort(times_s[(times_s >= 0) & (times_s < duration_s)])
