"""What every way of solving a queue offers to sweeps and sizings."""

import copy
import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Self, TypedDict

from burstline.errors import InputError
from burstline.progress import Progress
from burstline.queueing.link import Buffer, Target
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import BacklogDistribution, QueueIntervals, QueueResult, SolverName

CAPACITY_RANGE_BPS = (1e-9, 1e21)


class Measures(TypedDict, total=False):
    """What a solver finds out about a stable queue. `QueueResult` says what each field means."""

    loss_ratio: float
    loss_ratio_bound: float
    byte_loss_ratio: float
    mean_wait_s: float | None
    wait_quantiles_s: dict[str, float]
    mean_backlog_bytes: float
    sd_backlog_bytes: float
    idle_probability: float
    backlog_distribution: BacklogDistribution
    tail_decay_per_byte: float | None
    packets: int
    intervals: QueueIntervals
    warnings: list[str]
    solver: SolverName
    """Where it is not the solver's own `name`."""


class Ratios(NamedTuple):
    """What a target limits, in the order that `target_excess` takes."""

    loss_ratio: float
    mean_wait_s: float
    late_share: float


class Solver(ABC):
    """One source of traffic, ready to be queued on any link."""

    name: SolverName

    def __init__(self, mean_rate_bps: float, options: QueueOptions) -> None:
        self.mean_rate_bps, self.options = mean_rate_bps, options

    def solve(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> QueueResult:
        check_capacity(capacity_bps)
        stable = self.is_stable(capacity_bps, buffer)
        fields = {
            **{name: getattr(buffer, name) for name in Buffer.model_fields},
            "capacity_bps": capacity_bps,
            "solver": self.name,
            "utilization": self.mean_rate_bps / capacity_bps,
            "stable": stable,
        }
        return QueueResult(**{**fields, **(self.measures(capacity_bps, buffer, progress) if stable else {})})

    def is_stable(self, capacity_bps: float, buffer: Buffer) -> bool:
        # A load that equals the capacity but for rounding counts as equal.
        return not buffer.unlimited or self.mean_rate_bps < capacity_bps * (1 - 1e-12)

    def draft(self, capacity_bps: float, buffer: Buffer) -> "Solver | None":
        """A much quicker and rougher solver for links like this one, with which a search can get near."""
        return None

    def with_wait_quantiles(self, quantiles: list[float]) -> Self:
        """A twin that shares what was prepared, and reports these quantiles."""
        twin = copy.copy(self)
        twin.options = self.options.model_copy(update={"wait_quantiles": quantiles})
        return twin

    def loss_and_waits(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> Measures:
        """`measures`, which may leave out the backlog and the warnings where that saves work."""
        return self.measures(capacity_bps, buffer, progress)

    @abstractmethod
    def measures(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> Measures:
        """Of a stable queue."""

    @abstractmethod
    def excess(self, capacity_bps: float, buffer: Buffer, target: Target, progress: Progress) -> float:
        """`target_excess` of a stable queue, with no more work than that takes."""

    @abstractmethod
    def largest_packet_bytes(self) -> float:
        """0 for a fluid."""


def check_capacity(capacity_bps: float) -> None:
    least, most = CAPACITY_RANGE_BPS
    if not least <= capacity_bps <= most:
        raise InputError(f"`capacity_bps` must lie between {least:g} and {most:g}, not {capacity_bps:g}.")


def target_excess(target: Target, loss_ratio: float, mean_wait_s: float, late_share: float) -> float:
    """The worst ratio of a measure to its limit: 1 or less meets the target.

    `late_share` is the share of accepted packets that wait longer than `target.max_wait` allows.
    """
    ratios = [0.0]
    if target.max_loss_ratio is not None and loss_ratio > 0:
        ratios.append(loss_ratio / target.max_loss_ratio if target.max_loss_ratio else math.inf)
    if target.max_mean_wait_s is not None:
        ratios.append(mean_wait_s / target.max_mean_wait_s)
    if target.max_wait is not None:
        ratios.append(late_share / (1 - target.max_wait.quantile) * (1 - 1e-12))
    return max(ratios)


def late_bytes(target: Target, capacity_bps: float) -> float:
    """A packet that finds more backlog than this waits longer than `target.max_wait` allows."""
    return math.inf if target.max_wait is None else target.max_wait.wait_s * capacity_bps / 8


def buffer_as_bytes(buffer: Buffer, capacity_bps: float, packet_bytes: float | None) -> float:
    """For a fluid, which has no packets to count."""
    if buffer.buffer_packets is None:
        return float(buffer.limit_bytes(capacity_bps))
    if packet_bytes is None:
        raise InputError(
            "This traffic is in bytes, and has no packets to count against `buffer_packets`. "
            "Give `buffer_bytes` or `buffer_s`, or give the traffic a `packet_bytes`."
        )
    return float(buffer.buffer_packets * packet_bytes)
