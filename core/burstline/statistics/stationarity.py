"""Shifts, trends and cycles too plain to be the work of stationary bursty traffic.

Long-range dependent traffic wanders by itself, so a test against independent noise would flag nearly all of it.
Here each pattern must beat the best of a family of stationary processes with memory, by a likelihood ratio,
and must also be large enough to matter.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from burstline.arrays import Floats, Ints
from burstline.statistics.fgn import fgn_autocovariance
from burstline.statistics.missing import block_means, is_constant

_BLOCKS, _MIN_BLOCKS = 128, 24
# Twice the log of the likelihood ratio. A shift is sought in thousands of places, so it needs the most.
_EVIDENCE = {"shift": 32.0, "trend": 14.0, "cycle": 28.0}
# The least share of the blocks' variance that the pattern explains.
_EXPLAINED = {"shift": 0.5, "trend": 0.4, "cycle": 0.2}
_MIN_SWING = 0.1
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
    what = _describe(kind, fitted / (abs(means.mean()) or 1.0), places * width * slot_s)
    return Change(kind, f"The traffic is not stationary: {what}. {_ADVICE}")


def _describe(kind: Kind, level: Floats, times_s: Floats) -> str:
    swing = f"{np.ptp(level):.0%} of its mean"
    if kind == "trend":
        return f"its rate {'rises' if level[-1] > level[0] else 'falls'} by {swing} from start to end"
    if kind == "cycle":
        return f"its rate swings by {swing} in a regular cycle"
    steps = np.flatnonzero(np.abs(np.diff(level)) > np.ptp(level) / 2) + 1
    direction = "up" if level[steps[0]] > level[0] else "down"
    back = f", and back at about {times_s[steps[1]]:.3g} s" if steps.size > 1 else ""
    return f"its rate steps {direction} by {swing} at about {times_s[steps[0]]:.3g} s{back}"


def _best_patterns(means: Floats, places: Ints) -> Iterator[tuple[Kind, float, Floats]]:
    """For each kind: the evidence for its best pattern, and that pattern fitted to the blocks."""
    count, patterns = means.size, _patterns(places)
    data = (means - means.mean()) / means.std()
    plain_cost, best = np.inf, dict.fromkeys(patterns, (np.inf, 0))
    for whiten, log_determinant in _stationary_processes(places):
        noise = whiten @ data
        plain_cost = min(plain_cost, count * np.log(noise @ noise) + log_determinant)
        for kind, shapes in patterns.items():
            white = shapes @ whiten.T
            left = noise @ noise - (white @ noise) ** 2 / np.einsum("ij,ij->i", white, white)
            cost = count * np.log(max(left.min(), 1e-12)) + log_determinant
            best[kind] = min(best[kind], (cost, int(left.argmin())))
    for kind, (cost, index) in best.items():
        shape = patterns[kind][index] - patterns[kind][index].mean()
        yield kind, plain_cost - cost, shape * (shape @ means) / (shape @ shape)


def _patterns(places: Ints) -> dict[Kind, Floats]:
    """Candidate shapes, one a row. A shift lasts from an eighth to seven eighths of the series."""
    count, position = places.size, (places - places[0]) / np.ptp(places)
    edges = np.unique(np.linspace(0, count, 33).astype(np.int64))
    spans = [(start, count) for start in range(count)] + [(start, end) for start in edges[1:] for end in edges[:-1]]
    starts, ends = np.array([span for span in spans if count / 8 <= span[1] - span[0] <= count * 7 / 8]).T
    turns = np.arange(1.0, count / 3, 0.25)[:, None, None] * position + np.arange(6)[:, None] / 12
    return {
        "shift": 1.0 * ((np.arange(count) >= starts[:, None]) & (np.arange(count) < ends[:, None])),
        "trend": position[None],
        "cycle": np.sin(2 * np.pi * turns).reshape(-1, count),
    }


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
