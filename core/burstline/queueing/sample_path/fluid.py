"""Replay of a slot series as a fluid that flows evenly within each slot. `fluid_passes` has the recursion."""

import math

import numpy as np

from burstline.progress import Progress
from burstline.queueing.grid import backlog_distribution, backlog_levels
from burstline.queueing.link import Buffer, Target
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import quantile_key
from burstline.queueing.sample_path.batched import measured_bytes
from burstline.queueing.sample_path.fluid_passes import (
    HIGHEST,
    SUM,
    backlog_sums,
    block_summaries,
    lost_bytes,
    waited_bytes,
)
from burstline.queueing.search import least_meeting
from burstline.queueing.solver import Measures, Solver, buffer_as_bytes, late_bytes, target_excess
from burstline.traces import SlotSeries

_NO_LEVELS = np.empty((2, 0))

_Link = tuple[float, float]
"""The bytes served in a slot, and the most backlog."""


class FluidReplay(Solver):
    """Missing slots are cut out: the backlog before a gap in the series is the backlog after it."""

    name = "replay"

    def __init__(self, series: SlotSeries, options: QueueOptions) -> None:
        self.series, self._totals = series, measured_bytes(series)
        self._blocks = block_summaries(self._totals)
        self._offered, self._highest = float(self._blocks[SUM].sum()), float(self._blocks[HIGHEST].max())
        super().__init__(8 * (self._offered / self._totals.size) / series.slot_s, options)

    def largest_packet_bytes(self) -> float:
        return 0.0

    def excess(self, capacity_bps: float, buffer: Buffer, target: Target, progress: Progress) -> float:
        progress(0.0, "replaying")
        link, found, late_share = self._link(capacity_bps, buffer), 0.0, 0.0
        if target.max_mean_wait_s is not None or target.max_wait is not None:
            found, late_share, _ = self._waits(link, late_bytes(target, capacity_bps))
        loss_ratio = 0.0 if target.max_loss_ratio is None else self._loss_ratio(link)
        return target_excess(target, loss_ratio, found * 8 / capacity_bps, late_share)

    def loss_and_waits(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> Measures:
        link = self._link(capacity_bps, buffer)
        loss_ratio, (found, waiting, most) = self._loss_ratio(link), self._waits(link, 0.0)

        def wait_s(quantile: float) -> float:
            def excess(late: float) -> float:
                progress(0.5, "replaying")
                return self._waits(link, late)[1] / (1 - quantile)

            if waiting <= 1 - quantile:
                return 0.0
            return (least_meeting(excess, most, most * 1e-15, most, tolerance=1e-9) or most) * 8 / capacity_bps

        return {
            "loss_ratio": loss_ratio,
            "byte_loss_ratio": loss_ratio,
            "mean_wait_s": found * 8 / capacity_bps,
            "wait_quantiles_s": {quantile_key(each): wait_s(each) for each in self.options.wait_quantiles},
        }

    def measures(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> Measures:
        link, slots = self._link(capacity_bps, buffer), self._totals.size
        idle, area, squares, peak = backlog_sums(self._totals, self._blocks, *link, 1.0, _NO_LEVELS)
        mean, levels = area / slots, backlog_levels(self.options, peak)
        changes = np.zeros((2, levels.size + 1))
        backlog_sums(self._totals, self._blocks, *link, levels[1], changes)
        constant, slope = np.cumsum(changes, axis=1)[:, :-1]
        tail = np.where(levels < peak, constant - slope * levels, 0.0) / slots
        return {
            **self.loss_and_waits(capacity_bps, buffer, progress),
            "mean_backlog_bytes": mean,
            "sd_backlog_bytes": np.sqrt(max(squares / slots - mean**2, 0.0)),
            "idle_probability": idle / slots,
            "backlog_distribution": backlog_distribution(levels, tail),
            "warnings": self._warnings(),
        }

    def _link(self, capacity_bps: float, buffer: Buffer) -> _Link:
        return capacity_bps / 8 * self.series.slot_s, buffer_as_bytes(buffer, capacity_bps, self.series.packet_bytes)

    def _loss_ratio(self, link: _Link) -> float:
        served, limit = link
        if served >= self._highest or limit == math.inf:
            return 0.0
        return min(lost_bytes(self._totals, self._blocks, served, limit) / self._offered, 1.0)

    def _waits(self, link: _Link, late: float) -> tuple[float, float, float]:
        """The mean backlog that accepted bytes find, the share that finds over `late`, and a bound on the backlog."""
        if link[0] >= self._highest:
            return 0.0, 0.0, 0.0
        accepted, found, too_late, most = waited_bytes(self._totals, self._blocks, *link, late)
        return found / (accepted or 1.0), too_late / (accepted or 1.0), most

    def _warnings(self) -> list[str]:
        warnings = [
            f"The series was replayed as an even flow within each slot of {self.series.slot_s:g} s. "
            "Shorter bursts do not show, so real loss and waits will be higher."
        ]
        if missing := self.series.values.size - self._totals.size:
            warnings.append(f"{missing:,} slots were not measured. They were left out, not taken as zero.")
        return warnings
