"""Cells of a buffer and a loss target, and the capacity that replay needs in many of them at once."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats, Sizes, vector_kernel
from burstline.errors import InputError
from burstline.models.sizes import size_mix
from burstline.progress import Progress, portion
from burstline.queueing.fifo import TIE_BYTES
from burstline.traces import Arrivals, PacketTrace, SlotSeries, Trace

Losses = Callable[[Floats, Floats, Progress], Floats]
"""From capacities in bits a second and buffers in bytes, pair by pair, to loss ratios."""

_LOSS_TARGETS = np.array([1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6])
_FEWEST_DROPS = 4
_MOST_DOUBLINGS = 14
_SCORED_ROWS = range(1, 10)
_WIDEST_RANGE = 1e7
_TOLERANCE = 4e-3


class Cells(NamedTuple):
    """The least capacity that keeps the loss ratio at a target, with a buffer."""

    buffers_bytes: Floats
    loss_ratios: Floats
    capacities_bps: Floats

    def where(self, kept: np.ndarray) -> "Cells":
        return Cells(*(column[kept] for column in self))


def in_bytes(trace: Trace) -> Trace:
    """The trace with a size for its packets: 1 byte if it has none, or too small to matter in a series of bytes."""
    if not (trace.mean_rate_bps if trace.has("bytes") else trace.packet_rate_pps):
        raise InputError("The trace has no rate: it holds no traffic, or all of it comes at one instant.")
    if isinstance(trace, PacketTrace):
        return trace if trace.has("bytes") else PacketTrace(trace.times_ns, np.ones(trace.packets, dtype=np.uint32))
    if trace.packet_bytes:
        return trace
    size = np.clip(np.nanmean(trace.values) / 2000, 1, 1500) if trace.unit == "bytes" else 1
    return replace(trace, packet_bytes=int(size))


def replay_cells(trace: Trace, held_out: bool, progress: Progress) -> Cells:
    """One colour of a chessboard of buffers and loss targets: that for tuning, or that for scoring.

    Left out are cells that the trace cannot show, that no capacity meets, or that replay meets only by ending with
    much of the traffic still in the buffer, which no lasting stream can do.
    """
    buffers, targets, shown = _board(trace)
    if held_out:
        # Models are scored on a sample, which must show the cell too, and on links that somebody would build.
        shown = shown & (targets >= 1e-4) & (targets <= 3e-2) & np.isin(np.arange(buffers.size), _SCORED_ROWS)[:, None]
    rows, columns = np.indices(shown.shape)
    rows, columns = np.nonzero(shown & ((rows + columns) % 2 == held_out))
    assert trace.mean_rate_bps
    capacities = least_capacities(trace_losses(trace), buffers[rows], targets[columns], trace.mean_rate_bps, progress)
    lasting = capacities > 0.97 * trace.mean_rate_bps * (1 - targets[columns])
    return Cells(buffers[rows], targets[columns], capacities).where(np.isfinite(capacities) & lasting)


def _board(trace: Trace) -> tuple[Floats, Floats, np.ndarray]:
    """Buffers that double, up to an eighth of all the traffic; falling targets; and which pairs the trace shows."""
    if isinstance(trace, SlotSeries):
        totals = measured_bytes(trace)
        buffers = totals.mean() * 2.0 ** np.arange(-6, _MOST_DOUBLINGS - 6)
        buffers = buffers[(buffers <= totals.sum() / 8) & (buffers >= 10 * (trace.packet_bytes or 0))]
        return buffers, _LOSS_TARGETS, np.tile(_LOSS_TARGETS * totals.size >= 0.1, (buffers.size, 1))
    mix = size_mix(trace)
    assert mix and trace.total_bytes
    buffers = trace.total_bytes / trace.packets * 5 * 2.0 ** np.arange(_MOST_DOUBLINGS)
    buffers = buffers[buffers <= trace.total_bytes / 5]
    # Where the packets that fill half the buffer could use up the target alone, capacity hardly matters.
    oversized = (mix.sizes_bytes > buffers[:, None] / 2) @ mix.probabilities
    return (
        buffers,
        _LOSS_TARGETS,
        (_LOSS_TARGETS * trace.packets >= _FEWEST_DROPS) & (oversized[:, None] < _LOSS_TARGETS),
    )


def measured_bytes(series: SlotSeries) -> Floats:
    totals = series.totals("bytes")
    return totals[~np.isnan(totals)]


def least_capacities(
    losses: Losses, buffers: Floats, targets: Floats, guess_bps: Floats | float, progress: Progress, spread: float = 2.0
) -> Floats:
    """Bisect every cell in the same passes over the traffic. Infinite where no capacity meets the target."""
    low, high = np.full(buffers.size, -np.inf), np.full(buffers.size, np.inf)
    start = np.log(guess_bps) + np.zeros(buffers.size)
    trial, stride, passes = start.copy(), np.log(spread), 0
    while (open_ := np.flatnonzero((high - low > _TOLERANCE) & (np.abs(trial - start) < np.log(_WIDEST_RANGE)))).size:
        watch = portion(progress, 1 - 0.85**passes, 1 - 0.85 ** (passes + 1))
        met = losses(np.exp(trial[open_]), buffers[open_], watch) <= targets[open_]
        high[open_[met]], low[open_[~met]] = trial[open_[met]], trial[open_[~met]]
        trial = np.where(np.isinf(high), low + stride, np.where(np.isinf(low), high - stride, (low + high) / 2))
        stride, passes = stride * 1.5, passes + 1
    return np.where(high - low <= _TOLERANCE, np.exp(trial), np.inf)


def trace_losses(trace: Trace) -> Losses:
    if isinstance(trace, PacketTrace):
        return packet_losses(trace.arrivals)
    return fluid_losses(measured_bytes(trace), trace.slot_s)


def packet_losses(blocks: Callable[[], Iterable[Arrivals]]) -> Losses:
    def losses(capacities_bps: Floats, buffers_bytes: Floats, progress: Progress) -> Floats:
        backlogs, dropped, packets = np.zeros(buffers_bytes.size), np.zeros(buffers_bytes.size), 0
        for gaps_s, sizes in blocks():
            progress(0.0, "replaying")
            _drop_packets(gaps_s, sizes, capacities_bps / 8, buffers_bytes + TIE_BYTES, backlogs, dropped)
            packets += sizes.size
        return dropped / max(packets, 1)

    return losses


def fluid_losses(totals: Floats, slot_s: float) -> Losses:
    def losses(capacities_bps: Floats, buffers_bytes: Floats, progress: Progress) -> Floats:
        progress(0.0, "replaying")
        return _spill(totals, capacities_bps / 8 * slot_s, buffers_bytes) / (totals.sum() or 1.0)

    return losses


@vector_kernel
def _drop_packets(
    gaps_s: Floats, sizes: Sizes, bytes_per_s: Floats, limits: Floats, backlogs: Floats, dropped: Floats
) -> None:
    for packet in range(gaps_s.size):
        gap_s, size = gaps_s[packet], float(sizes[packet])
        for cell in range(limits.size):
            left = backlogs[cell] - gap_s * bytes_per_s[cell]
            left = left if left > 0.0 else 0.0
            full = left + size > limits[cell]
            backlogs[cell] = left if full else left + size
            dropped[cell] += 1.0 if full else 0.0


@vector_kernel
def _spill(totals: Floats, served: Floats, limits: Floats) -> Floats:
    backlogs, lost = np.zeros(limits.size), np.zeros(limits.size)
    for total in totals:
        for cell in range(limits.size):
            level = max(backlogs[cell] + total - served[cell], 0.0)
            backlogs[cell] = min(level, limits[cell])
            lost[cell] += level - backlogs[cell]
    return lost
