"""The queue of a series with a capture's bursts in it."""

import copy
from collections.abc import Callable

from burstline.bursts import cautions
from burstline.bursts.levels import load_levels, series_in_bytes
from burstline.bursts.mixture import Mixture
from burstline.bursts.packet_buffers import EquivalentBuffer, equivalent_bytes
from burstline.bursts.profile import BurstProfile
from burstline.errors import InputError
from burstline.progress import Progress, no_progress
from burstline.queueing.link import UNLIMITED, Buffer, Target, WaitLimit
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import QueueResult, quantile_key
from burstline.queueing.sample_path.fluid import FluidReplay
from burstline.queueing.search import ladder_bracket, least_meeting
from burstline.queueing.solver import Measures, Solver, late_bytes, target_excess
from burstline.traces import SlotSeries

_HALVINGS = 22
_NO_PACKETS = (
    "The capture of bursts counts bytes, and has no packets to count against `buffer_packets`. "
    "Give `buffer_bytes` or `buffer_s`, or read or upload the capture with `packet_bytes`."
)


class BurstSolver(Solver):
    """Each measure is the worse of two: the bursts within the slots, and the even flow from slot to slot."""

    name = "bursts"

    def __init__(self, profile: BurstProfile, series: SlotSeries, options: QueueOptions, growth: float = 1.0) -> None:
        self.profile, self.series = profile, series_in_bytes(profile, series, growth)
        self.counters = FluidReplay(self.series, QueueOptions(wait_quantiles=[]))
        self.levels = load_levels(profile, self.series)
        self.mixture = Mixture(profile, self.levels)
        super().__init__(self.counters.mean_rate_bps, options)

    def grown(self, factor: float) -> "BurstSolver":
        """For `factor` times the series. Its slots keep their ranks, which saves sorting them again."""
        twin = copy.copy(self)
        twin.series = series_in_bytes(self.profile, self.series, factor)
        twin.counters = FluidReplay(twin.series, self.counters.options)
        twin.levels = self.levels._replace(rates_bps=factor * self.levels.rates_bps)
        twin.mixture, twin.mean_rate_bps = Mixture(self.profile, twin.levels), twin.counters.mean_rate_bps
        return twin

    def largest_packet_bytes(self) -> float:
        return self.profile.largest_packet_bytes

    def in_bytes(self, buffer: Buffer) -> Buffer:
        return buffer_in_bytes(self.profile, buffer, self.series.packet_bytes)

    def for_counters(self, buffer: Buffer) -> Buffer:
        """As the series would be sized alone, where it can be."""
        return buffer if self.series.packet_bytes else self.in_bytes(buffer)

    def excess(self, capacity_bps: float, buffer: Buffer, target: Target, progress: Progress) -> float:
        between = self.counters.excess(capacity_bps, self.for_counters(buffer), target, progress)
        return max(between, mixture_excess(self.mixture, capacity_bps, self.in_bytes(buffer), target))

    def measures(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> Measures:
        even = self.counters.loss_and_waits(capacity_bps, self.for_counters(buffer), progress)
        in_bytes, even_s = self.in_bytes(buffer), even["mean_wait_s"] or 0.0
        limit = in_bytes.limit_bytes(capacity_bps)
        found_bytes, waiting = self.mixture.backlog(capacity_bps, in_bytes, 0.0)

        def wait_s(quantile: float) -> float:
            def meets(late: float) -> bool:
                return self.mixture.backlog(capacity_bps, in_bytes, late)[1] <= 1 - quantile

            late = 0.0 if waiting <= 1 - quantile else least(meets, 1e-3, 1e18)
            within_s = min(late, limit) * 8 / capacity_bps
            return self._wait_s(capacity_bps, buffer, quantile, within_s, even_s) if even_s else within_s

        within = self.mixture.loss(capacity_bps, in_bytes), self.mixture.byte_loss(capacity_bps, in_bytes)
        loss, byte_loss = (min(max(each, even["loss_ratio"]), 1.0) for each in within)
        return {
            "loss_ratio": loss,
            "byte_loss_ratio": byte_loss,
            "mean_wait_s": max(found_bytes * 8 / capacity_bps, even_s),
            "wait_quantiles_s": {quantile_key(each): wait_s(each) for each in self.options.wait_quantiles},
            "idle_probability": max(1 - self.mean_rate_bps * (1 - byte_loss) / capacity_bps, 0.0),
            "warnings": self.warnings(capacity_bps, limit, 1.0 if buffer.unlimited else loss),
        }

    def _wait_s(self, capacity_bps: float, buffer: Buffer, quantile: float, least_s: float, mean_s: float) -> float:
        """The quantile of the even flow's wait, if that is above `least_s`. `mean_s` is its mean."""

        def excess(wait_s: float) -> float:
            target = Target(max_wait=WaitLimit(quantile=quantile, wait_s=wait_s))
            return self.counters.excess(capacity_bps, self.for_counters(buffer), target, no_progress)

        if excess(least_s) <= 1:
            return least_s
        # Markov's inequality bounds the quantile.
        longest_s = min(self.for_counters(buffer).limit_bytes(capacity_bps) * 8 / capacity_bps, mean_s / (1 - quantile))
        return least_meeting(excess, longest_s, max(least_s, 1e-15 * longest_s), longest_s, tolerance=1e-4) or longest_s

    def warnings(self, capacity_bps: float, queued_bytes: float, rarest: float) -> list[str]:
        return [
            *cautions.about_the_capture(self.profile.capture, self.levels, rarest),
            *cautions.about_the_time_scale(self.profile.capture, capacity_bps, queued_bytes),
            *cautions.about_the_series(self.series),
        ]


def buffer_in_bytes(profile: BurstProfile, buffer: Buffer, packet_bytes: float | None = None) -> Buffer:
    """`packet_bytes` serves where the capture has no packets."""
    if buffer.buffer_packets is None:
        return buffer
    if profile.counted_roots.size:
        count = buffer.buffer_packets
        return EquivalentBuffer(buffer_bytes=equivalent_bytes(profile.bytes_per_place, count), count=count)
    if not (packet_bytes := profile.capture.mean_packet_bytes or packet_bytes):
        raise InputError(_NO_PACKETS)
    return Buffer(buffer_bytes=buffer.buffer_packets * packet_bytes)


def mixture_excess(mixture: Mixture, capacity_bps: float, buffer: Buffer, target: Target) -> float:
    found_bytes = late_share = 0.0
    if target.max_mean_wait_s is not None or target.max_wait is not None:
        found_bytes, late_share = mixture.backlog(capacity_bps, buffer, late_bytes(target, capacity_bps))
    loss_ratio = 0.0 if target.max_loss_ratio is None else mixture.loss(capacity_bps, buffer)
    return target_excess(target, loss_ratio, found_bytes * 8 / capacity_bps, late_share)


def least(meets: Callable[[float], bool], lowest: float, highest: float) -> float:
    """`highest` if nothing meets it."""
    return ladder_bracket(meets, lowest, highest, _HALVINGS)[1]


def queue_with_bursts(
    profile: BurstProfile, series: SlotSeries, capacity_bps: float, buffer: Buffer = UNLIMITED, *, growth: float = 1.0
) -> QueueResult:
    """Loss and waits of one link that carries `growth` times the series."""
    return BurstSolver(profile, series, QueueOptions(), growth).solve(float(capacity_bps), buffer, no_progress)
