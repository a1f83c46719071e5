"""Counters and a capture on generated days whose need is known, on flow records, and for a year at 100 Gb/s."""

import time
import tracemalloc
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import burstline
from benchmarks.bursts import Case, cases_of, loss_questions, packets_of, replayed_needs, summary
from benchmarks.bursty_sources import GROWTHS, SENDERS, packet_times_s
from benchmarks.common import SHARED, table
from burstline import Buffer, PacketTrace, SlotSeries, Target
from burstline.arrays import Floats

_PACKET_BYTES, _SLOT_S, _CAPTURE_S, _CAPTURE_LOAD, _CAPTURES = 1000, 120.0, 60.0, 0.7, 4
_DAY = 0.65 + 0.35 * np.cos(np.arange(24) * np.pi / 12)


def _packets(times_s: Floats) -> PacketTrace:
    return PacketTrace.from_seconds(times_s, np.full(times_s.size, _PACKET_BYTES, dtype=np.uint32))


def _day_cases(kind: str, growth: str) -> list[Case]:
    rng = np.random.default_rng(zlib.crc32(f"{kind}, {growth}".encode()))
    slots = [packet_times_s(kind, growth, load, _SLOT_S, rng) + hour * _SLOT_S for hour, load in enumerate(_DAY)]
    series = SlotSeries(np.array([each.size * float(_PACKET_BYTES) for each in slots]), _SLOT_S, "bytes")
    questions = loss_questions(_PACKET_BYTES)
    needs = replayed_needs(_packets(np.concatenate(slots)), questions)
    captures = [_packets(packet_times_s(kind, growth, _CAPTURE_LOAD, _CAPTURE_S, rng)) for _ in range(_CAPTURES)]
    return [case for capture in captures for case in cases_of(capture, series, questions, needs)]


def _day_cell(cases: list[Case]) -> str:
    errors = np.array([case.ratio - 1 for case in cases])
    within = np.count_nonzero(np.abs(errors) <= 0.1)
    return f"{summary(cases)}; {errors.min():+.0%} to {errors.max():+.0%}; {within} of {errors.size}"


def generated_days() -> str:
    found = {kind: [_day_cases(kind, growth) for growth in GROWTHS] for kind in SENDERS}
    found["**All**"] = [[case for cases in column for case in cases] for column in zip(*found.values(), strict=True)]
    return (
        f"A generated day has 24 slots of {_SLOT_S:g} s whose load goes from 30% to 100%. {_CAPTURES} captures of "
        f"{_CAPTURE_S:g} s are drawn apart, at {_CAPTURE_LOAD:.0%}. The questions and figures are those above, then "
        "the lowest and the highest error, and how many are within 10%. Faster sources send the same bursts sooner; "
        "those with larger bursts send more in each. Other draws of such traffic helped to set the constants.\n\n"
        + table(["at the peak", *GROWTHS], [[kind, *map(_day_cell, row)] for kind, row in found.items()])
    )


def flow_records() -> str:
    whole, series = packets_of("UNIV1"), burstline.read_trace(SHARED / "traces" / "univ1-flows.csv.gz").trace
    assert isinstance(series, SlotSeries)
    questions = loss_questions(float(whole.require_sizes().mean()))
    needs = replayed_needs(whole, questions)
    starts_s = range(0, int(whole.duration_s) - 19, 5)
    found = [list(cases_of(whole.window(start, start + 20), series, questions, needs)) for start in starts_s]
    cases = [case for each in found for case in each]
    errors = np.array([np.mean([abs(case.ratio - 1) for case in each]) for each in found])
    return (
        f"UNIV1's flow records, in slots of {series.slot_s:g} s, with 20 s of its packets from every fifth second in "
        f"turn: {summary(cases)}. The median capture errs by {np.median(errors):.0%} and the worst by "
        f"{errors.max():.0%}; {np.count_nonzero(errors <= 0.2)} of {errors.size} are within 20%. The flows alone "
        f"err by {np.mean([case.counters - 1 for case in cases]):+.0%}."
    )


def _cpu_s(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def a_year() -> str:
    real, rng = packets_of("UNIV1"), np.random.default_rng(0)
    # A million real packets, played fast enough to stand for 40 Gb/s.
    times_ns = ((real.times_ns - real.start_ns) * ((real.mean_rate_bps or 0.0) / 40e9)).astype(np.int64)
    target, buffer, hours = Target(max_loss_ratio=1e-3), Buffer(buffer_s=1e-4), np.arange(365 * 288) / 12

    def link(swing: float = 0.5) -> SlotSeries:
        rates_bps = 97.5e9 / (1 + swing) * (1 + swing * np.cos(hours * np.pi / 12)) * rng.lognormal(0, 0.05, hours.size)
        return SlotSeries(rates_bps * 300 / 8, 300.0, "bytes")

    def plan(series: SlotSeries, capture: PacketTrace, target: Target = target, **options: Any) -> float:
        return _cpu_s(lambda: burstline.plan(series, target, buffer, bursts=capture, **options))

    plan(link(), PacketTrace(times_ns[:5000], real.require_sizes()[:5000]))
    capture = PacketTrace(times_ns, real.sizes_bytes)
    first_s = plan(link(), capture)
    tracemalloc.start()
    plan(link(), PacketTrace(times_ns, real.sizes_bytes))
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    links = [link() for _ in range(5)]
    further_s = np.median([plan(each, capture) for each in links])
    flat_s = np.median([plan(link(0.0), capture) for _ in links])
    others: dict[str, dict[str, Any]] = {
        "`present_capacity_bps`": {"present_capacity_bps": 400e9},
        "`growth`": {"growth": 2},
        "a loss of 1e-6": {"target": Target(max_loss_ratio=1e-6)},
        "a mean wait": {"target": Target(max_loss_ratio=1e-3, max_mean_wait_s=1e-5)},
    }
    others_s = {name: np.median([plan(each, capture, **asked) for each in links]) for name, asked in others.items()}
    alone_s = np.median([_cpu_s(partial(burstline.size_capacity, each, target, buffer)) for each in links])
    sized_s = np.median([_cpu_s(partial(burstline.size_capacity, s, target, buffer, bursts=capture)) for s in links])
    return (
        f"A year of five-minute slots that peak at 100 Gb/s, with a capture of {capture.packets:,} packets, is planned "
        f"in {first_s:.1f} s of processor time, and allocates {peak_mb:.0f} MB at most. Each further link with that "
        f"capture is planned in {1000 * further_s:.0f} ms ({1000 * flat_s:.0f} ms with no daily cycle), or sized in "
        f"{1000 * sized_s:.0f} ms; sizing it from the counters alone takes {1000 * alone_s:.0f} ms. A plan takes "
        + ", ".join(f"{1000 * each_s:.0f} ms with {name}" for name, each_s in others_s.items())
        + "."
    )


def run() -> str:
    return "\n\n".join([generated_days(), flow_records(), a_year()])
