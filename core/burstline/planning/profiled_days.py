"""Days that scatter about a profile: a block bootstrap of the residuals.

    total[day, slot] = level[day] × (profile[weekday, slot] + swing[weekday, slot] × noise[day, slot])

The profile is kept, and the swing follows it as `scatter` says. Levels are drawn anew as a log-normal AR(1) process.
Noise is drawn in blocks of up to eight hours, that of busy hours for busy hours.
Source: Hyndman and Athanasopoulos, Forecasting: Principles and Practice, 3rd edition, section 12.5.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from burstline.arrays import Floats, Ints, kernel
from burstline.planning.day_levels import levels_of
from burstline.planning.days import Days, filled, mean_of
from burstline.planning.noise import Pool, draw_into, enriched
from burstline.planning.scatter import Kind, scatter_of
from burstline.planning.smoothing import smoothed

_BLOCKS_A_DAY = 3
_BUSY = 0.6
_DEAD = math.log(0.1)
_LEAST_BUSY_SHARE = 2 / 24
"""Of a day, for its busy hours alone to give its level."""


class _Hours(NamedTuple):
    """The busy or the quiet slots of one kind of day."""

    label: int
    slots: Ints
    usual: Floats
    swing: Floats
    pool: Pool


class ProfiledDays:
    """`week` and `labels` give the kinds of seven days and of all."""

    def __init__(self, days: Days, week: Ints, labels: Ints) -> None:
        kinds = {label: _kind(days, np.flatnonzero(labels == label)) for label in sorted(set(week.tolist()))}
        scatter = scatter_of(list(kinds.values()))
        fits = {label: smoothed(kind, scatter) for label, kind in kinds.items()}
        busy = {label: fit.profile >= _BUSY * fit.profile.max() for label, fit in fits.items()}
        self.profile = np.array([fits[label].profile for label in week])

        ratios, by_chance = np.empty(labels.size), np.empty(labels.size)
        for label, kind in kinds.items():
            # A short burst that comes at another time each day would pass for days of very different levels.
            slots = np.flatnonzero(busy[label] | (busy[label].mean() < _LEAST_BUSY_SHARE))
            usual = fits[label].profile[slots]
            ratios[kind.rows] = _mean_ratios(days.capped, kind.rows, slots, usual)
            by_chance[kind.rows] = np.mean((scatter.at(usual) * usual / usual.mean()) ** 2) / scatter.independent(
                slots.size
            )
        # In sparse traffic, busy hours can be empty by chance, and that is no day at a thousandth of the level.
        least = np.clip(np.sqrt(by_chance), 1e-3, 1.0)
        logs = np.where(np.isnan(days.levels), np.nan, np.log(np.maximum(ratios, least)))
        # Gaps can leave the profile's busy hours only to days that were too little measured to have a level.
        logs = logs if np.isfinite(logs).any() else days.levels.copy()
        # However many they are, days with next to no traffic say nothing of the others' levels or noise.
        if (logs >= _DEAD).any():
            logs[logs < _DEAD] = np.nan
        self.levels = levels_of(logs, days.odd < 0, by_chance, week, self.profile.max(axis=1))
        self.profile *= np.exp(self.levels.usual)[:, None]

        self._hours: list[_Hours] = []
        for label, (profile, followed) in fits.items():
            peak, rows = profile.max(), np.flatnonzero((labels == label) & np.isfinite(self.levels.own))
            for columns in (busy[label], ~busy[label]):
                if not (slots := np.flatnonzero(columns)).size:
                    continue
                usual = profile[slots]
                swing = usual * (usual / peak) ** -scatter.power
                noise, most_bytes = _departures(days.totals, rows, slots, np.exp(self.levels.own), usual, swing)
                if usual.max() >= _BUSY * scatter.peak:
                    noise = enriched(noise, followed[slots].mean(), scatter, float(scatter.at(peak)))
                # Quiet hours differ so much that a burst of the quietest must not grow with the traffic of another.
                pool = Pool.of(noise, math.inf if columns is busy[label] else most_bytes)
                self._hours.append(_Hours(label, slots, usual, swing, pool))

    def fill(self, drawn: Floats, labels: Ints, levels: Floats, rng: np.random.Generator) -> None:
        for label, slots, usual, swing, pool in self._hours:
            block = math.ceil(slots.size / math.ceil(_BLOCKS_A_DAY * slots.size / drawn.shape[1]))
            draw_into(drawn, np.flatnonzero(labels == label), slots, levels, usual, swing, pool, block, rng)


def _kind(days: Days, rows: Ints) -> Kind:
    sums, counts = _column_sums(days.capped, rows)
    usual = sums / np.maximum(counts, 1.0)
    if not counts.all():
        usual = filled(np.where(counts, usual, mean_of(days.capped, 0)))
    usual = np.maximum(usual, 1e-3 * usual.mean() + 1e-30)
    hourly = uniform_filter1d(usual, max(usual.size // 24, 1), mode="wrap")
    return Kind(days.capped, rows, usual, np.maximum(counts, 1.0), hourly)


@kernel
def _column_sums(table: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Of what was measured in those rows, and how many that were."""
    sums, counts = np.zeros(table.shape[1]), np.zeros(table.shape[1])
    for row in rows:
        for slot in range(table.shape[1]):
            total = table[row, slot]
            sums[slot] += total if total >= 0 else 0.0
            counts[slot] += total >= 0
    return sums, counts


@kernel
def _mean_ratios(table: Floats, rows: Ints, slots: Ints, usual: Floats) -> Floats:
    """Of each row's measured `slots` to the usual; NaN if it has none."""
    ratios = np.empty(rows.size)
    for index in range(rows.size):
        row, measured, expected = table[rows[index]], 0.0, 0.0
        for place in range(slots.size):
            total = row[np.uint64(slots[place])]
            if total >= 0:
                measured, expected = measured + total, expected + usual[place]
        ratios[index] = measured / expected
    return ratios


@kernel
def _departures(
    table: Floats, rows: Ints, slots: Ints, levels: Floats, usual: Floats, swing: Floats
) -> tuple[Floats, float]:
    """The noise of the measured slots, in order, and the most bytes by which one is above the usual."""
    noise, count, most = np.empty(rows.size * slots.size), 0, 0.0
    for row in rows:
        totals, scale = table[row], 1 / levels[row]
        for place in range(slots.size):
            total = totals[np.uint64(slots[place])]
            above = total * scale - usual[place]
            noise[np.uint64(count)], most = above / swing[place], above if above > most else most
            count += total >= 0
    return noise[:count], most
