"""A generalised likelihood-ratio test for shifts, trends and cycles too plain for stationary bursty traffic.

Long-range dependent traffic wanders by itself, so a test against independent noise would flag nearly all of it.
Here each pattern must beat the best of a family of stationary processes with memory, by a likelihood ratio,
and must also be large enough to matter. The `evidence` is n·ln(RSS0 / RSS1) plus the change in the log determinant,
where RSS is the whitened sum of squares of n block means, without and with the pattern. The test is our own.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from burstline.arrays import Floats, Ints
from burstline.quantities import duration_text
from burstline.statistics.fgn import fgn_autocovariance
from burstline.statistics.missing import block_means, is_constant

_BLOCKS, _MIN_BLOCKS = 128, 24
# Twice the log of the likelihood ratio. A shift is sought in thousands of places, so it needs the most.
_EVIDENCE = {"shift": 36.0, "trend": 14.0, "cycle": 28.0}
# The least share of the blocks' variance that the pattern explains.
_EXPLAINED = {"shift": 0.5, "trend": 0.4, "cycle": 0.2}
_MIN_SWING = 0.1
_PHASES = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(6) * np.pi / 6])
_ADVICE = "Statistics and models of the whole mix unlike periods; use a time window, such as the busiest."

Kind = Literal["shift", "trend", "cycle"]


class Change(NamedTuple):
    kind: Kind
    warning: str


def find_change(values: Floats, slot_s: float) -> Change | None:
    """The plainest departure from stationarity in a series of slot totals, if it has one."""
    width = -(-values.size // _BLOCKS)
    means = block_means(values, width)
    places = np.flatnonzero(~np.isnan(means))
    if places.size < _MIN_BLOCKS or is_constant(means):
        return None
    means = means[places]
    plain = [
        (evidence, kind, fitted)
        for kind, evidence, fitted in _best_patterns(means, places)
        if evidence > _EVIDENCE[kind]
        and fitted.var() > _EXPLAINED[kind] * means.var()
        and np.ptp(fitted) > _MIN_SWING * abs(means.mean())
    ]
    if not plain:
        return None
    _, kind, fitted = max(plain, key=lambda found: found[0] - _EVIDENCE[found[1]])
    what = _describe(kind, fitted / (abs(means.mean()) or 1.0), places.astype(np.float64) * width * slot_s)
    return Change(kind, f"The traffic is not stationary: {what}. {_ADVICE}")


def _describe(kind: Kind, level: Floats, times_s: Floats) -> str:
    swing = f"{np.ptp(level):.0%} of its mean"
    if kind == "trend":
        return f"its rate {'rises' if level[-1] > level[0] else 'falls'} by {swing} from start to end"
    if kind == "cycle":
        peaks = times_s[1:-1][(level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])]
        period = f"a cycle of about {duration_text(np.diff(peaks).mean())}" if peaks.size > 2 else "a slow cycle"
        return f"its rate swings by {swing} in {period}"
    steps = np.flatnonzero(np.abs(np.diff(level)) > np.ptp(level) / 2) + 1
    direction = "up" if level[steps[0]] > level[0] else "down"
    back = f", and back at about {duration_text(times_s[steps[1]])}" if steps.size > 1 else ""
    return f"its rate steps {direction} by {swing} at about {duration_text(times_s[steps[0]])}{back}"


def _best_patterns(means: Floats, places: Ints) -> Iterator[tuple[Kind, float, Floats]]:
    """For each kind that could matter: the evidence for its best pattern, and that pattern fitted to the blocks."""
    data, position = (means - means.mean()) / means.std(), (places - places[0]) / np.ptp(places)
    angles = 2 * np.pi * np.arange(1.0, means.size / 3, 0.25)[:, None] * position
    searches: dict[Kind, Callable[[Floats, Floats], tuple[float, Floats]]] = {
        "shift": _best_shift,
        "trend": partial(_trend, position),
        "cycle": partial(_best_wave, np.array([np.sin(angles), np.cos(angles)])),
    }
    # No pattern explains more than the best by ordinary least squares, which rules out most kinds in one search.
    centring = np.eye(means.size) - 1 / means.size
    searches = {kind: each for kind, each in searches.items() if each(centring, data)[0] > _EXPLAINED[kind] * data.size}
    plain_cost, best = np.inf, dict[Kind, tuple[float, Floats]]()
    for whiten, log_determinant in _stationary_processes(places) if searches else ():
        noise = whiten @ data
        plain_cost = min(plain_cost, means.size * np.log(noise @ noise) + log_determinant)
        for kind, search in searches.items():
            explained, shape = search(whiten, noise)
            cost = means.size * np.log(max(noise @ noise - explained, 1e-12)) + log_determinant
            if kind not in best or cost < best[kind][0]:
                best[kind] = cost, shape - shape.mean()
    for kind, (cost, shape) in best.items():
        yield kind, plain_cost - cost, shape * (shape @ means) / (shape @ shape)


def _trend(position: Floats, whiten: Floats, noise: Floats) -> tuple[float, Floats]:
    """How much a straight line takes from the whitened sum of squares, and the line."""
    white = whiten @ position
    return float((white @ noise) ** 2 / (white @ white)), position


def _best_wave(waves: Floats, whiten: Floats, noise: Floats) -> tuple[float, Floats]:
    """The same for the best frequency and phase. `waves` are sines and cosines, of which each phase is a mix."""
    white = waves @ whiten.T
    sizes = np.einsum("pa,pb,abf->fp", _PHASES, _PHASES, np.einsum("afi,bfi->abf", white, white))
    explained = ((white @ noise).T @ _PHASES.T) ** 2 / sizes
    frequency, phase = np.unravel_index(explained.argmax(), explained.shape)
    return explained.max(), _PHASES[phase] @ waves[:, frequency]


def _best_shift(whiten: Floats, noise: Floats) -> tuple[float, Floats]:
    """The same among stretches of an eighth to seven eighths of the series. Each is the difference of two steps."""
    steps = np.tri(noise.size)
    white = steps @ whiten.T
    products, matches = white @ white.T, white @ noise
    starts, ends = np.nonzero(np.triu(np.tril(np.ones_like(steps), noise.size * 7 // 8), noise.size // 8))
    sizes = products[starts, starts] + products[ends, ends] - 2 * products[starts, ends]
    explained = (matches[ends] - matches[starts]) ** 2 / sizes
    return explained.max(), steps[ends[explained.argmax()]] - steps[starts[explained.argmax()]]


def _stationary_processes(places: Ints) -> Iterator[tuple[Floats, float]]:
    """For each process: the matrix that whitens it and removes its mean, and the log determinant that goes with it."""
    lags, span = np.abs(places[:, None] - places), int(np.ptp(places)) + 1
    covariances = [fgn_autocovariance(hurst, span) for hurst in (0.5, 0.6, 0.7, 0.8, 0.9, 0.97)]
    covariances += [np.exp(-np.arange(span) / (span * share)) for share in (1 / 64, 1 / 32, 1 / 16)]
    for covariance in covariances:
        root = cholesky(covariance[lags], lower=True)
        whiten = solve_triangular(root, np.eye(places.size), lower=True)
        level = whiten.sum(axis=1)
        whiten -= np.outer(level, level @ whiten) / (level @ level)
        yield whiten, 2 * np.log(np.diag(root)).sum() + np.log(level @ level)
