"""The measured traffic in a few numbers, and over time."""

import math

import numpy as np

from burstline.arrays import Floats
from burstline.planning.clock import Clock
from burstline.planning.history_results import Timeline, Traffic
from burstline.planning.overlay import Merged
from burstline.statistics.missing import measured
from burstline.statistics.slotting import round_slot_s
from burstline.traces import PacketTrace, SlotSeries, Trace

_STEPS = 300
_WINDOWS_PER_STEP = 20
_FEWEST_PACKETS_PER_WINDOW = 5


def peak_windows(trace: Trace) -> SlotSeries:
    """Bytes in the short windows over which peaks are taken."""
    if isinstance(trace, SlotSeries):
        return trace if trace.unit == "bytes" else trace.slotted(trace.slot_s, "bytes")
    windows = min(_STEPS * _WINDOWS_PER_STEP, trace.packets / _FEWEST_PACKETS_PER_WINDOW)
    return trace.slotted(min(round_slot_s(trace.duration_s / windows), trace.duration_s), "bytes")


def summary(merged: Merged, traces: int, windows: SlotSeries, clock: Clock) -> Traffic:
    trace, mean_rate_bps, packet_rate_pps = merged.trace, merged.trace.mean_rate_bps, merged.trace.packet_rate_pps
    assert mean_rate_bps
    if isinstance(trace, PacketTrace):
        packets: int | None = trace.packets
    else:
        packets = round(float(measured(trace.totals("packets")).sum())) if trace.has("packets") else None
    return Traffic(
        traces=traces,
        aligned_by=merged.aligned_by,
        duration_s=trace.duration_s,
        packets=packets,
        mean_packet_bytes=mean_rate_bps / 8 / packet_rate_pps if packet_rate_pps else None,
        mean_rate_bps=mean_rate_bps,
        peak_rate_bps=max(8 * np.nanmax(windows.values) / windows.slot_s, mean_rate_bps),
        peak_window_s=windows.slot_s,
        fluid=isinstance(trace, SlotSeries),
        resolution_s=trace.slot_s if isinstance(trace, SlotSeries) else None,
        start=clock.date(0.0),
        end=clock.date(trace.duration_s),
    )


def timeline(windows: SlotSeries) -> Timeline:
    totals, missing = windows.values, np.isnan(windows.values)
    width = math.ceil(totals.size / _STEPS)
    firsts = np.arange(0, totals.size, width)
    counts = np.diff(firsts, append=totals.size) - np.bincount(np.flatnonzero(missing) // width, minlength=firsts.size)
    sums = np.add.reduceat(np.where(missing, 0.0, totals) if missing.any() else totals, firsts)
    return Timeline(
        step_s=width * windows.slot_s,
        times_s=(firsts * windows.slot_s).tolist(),
        mean_bps=nullable(8 * sums / windows.slot_s / np.where(counts, counts, np.nan)),
        peak_bps=nullable(8 * np.fmax.reduceat(totals, firsts) / windows.slot_s),
    )


def peak_between(windows: SlotSeries, start_s: float, end_s: float) -> float:
    first = min(math.floor(start_s / windows.slot_s + 1e-6), windows.values.size - 1)
    end = max(math.ceil(end_s / windows.slot_s - 1e-6), first + 1)
    return 8 * float(np.nan_to_num(windows.values[first:end]).max()) / windows.slot_s


def nullable(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
