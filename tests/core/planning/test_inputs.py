"""Plans with a capture of bursts, with a horizon, and from what reading a file returned."""

from dataclasses import replace

import numpy as np
import pytest

import burstline
from benchmarks.cyclic_traffic import NOISES, cyclic
from burstline import Buffer, InputError, SlotSeries, Target, plan
from burstline.planning import Plan
from burstline.traces.reading import Reading
from tests.core.planning.traffic import bursty

LOSS, BUFFER = Target(max_loss_ratio=1e-2), Buffer(buffer_bytes=30_000)


def quick(traces, buffer=BUFFER, **options):
    return plan(traces, LOSS, buffer, **options).plan


@pytest.fixture(scope="module")
def link():
    packets = bursty(240_000)
    return packets, packets.slotted(20.0, "bytes"), packets.window(0, 40)


@pytest.mark.parametrize("buffer", [BUFFER, Buffer(buffer_packets=30)])
def test_a_capture_brings_counters_up_to_what_the_packets_need(link, buffer):
    packets, counters, capture = link
    made = quick(counters, buffer, bursts=capture, present_capacity_bps=1e8)
    true_bps = burstline.size_capacity(packets, LOSS, buffer).capacity_bps
    assert made.capacity_bps == pytest.approx(true_bps, rel=0.1) and made.counters_only_bps < 0.5 * true_bps
    assert made.capacity_low_bps < true_bps < made.capacity_high_bps
    assert made.safe_utilization == pytest.approx(packets.mean_rate_bps / true_bps, rel=0.15)
    assert not made.lower_bound and made.meets_target and made.replayed.meets_target
    assert not any(baseline.replayed.meets_target for baseline in made.baselines)
    assert Plan.model_validate_json(made.model_dump_json()) == made


def test_the_series_own_packet_size_serves_a_capture_of_byte_counts_in_the_busy_hour(link):
    counts = replace(link[2].slotted(1e-3, "bytes"), packet_bytes=None)
    counters = SlotSeries(counts.mean_rate_bps / 8 * 300 * np.repeat([0.6, 1.0, 0.6, 0.5], 12), 300, "bytes", 0, 1000)
    in_packets, in_bytes = (
        quick(counters, buffer, bursts=counts, busy_hour=True) for buffer in (Buffer(buffer_packets=30), BUFFER)
    )
    assert in_packets.capacity_bps > quick(counters, bursts=counts).capacity_bps
    assert in_packets.safe_utilization == pytest.approx(in_bytes.safe_utilization)


def test_an_unlimited_buffer_is_warned_of_once(link):
    made = quick(link[1], Buffer(), bursts=link[2])
    assert sum("unlimited buffer" in warning for warning in made.warnings) == 1


def test_growth_and_headroom_agree_with_a_capture(link):
    _, counters, capture = link
    grown = quick(counters, bursts=capture, growth=2)
    room = quick(counters, bursts=capture, present_capacity_bps=grown.capacity_bps).headroom
    assert room.faster_sources_growth == pytest.approx(2, rel=0.02)
    assert grown.counters_only_bps == pytest.approx(quick(counters, growth=2).capacity_bps, rel=0.002)
    doubled = quick(replace(counters, values=2 * counters.values), bursts=capture)
    assert grown.capacity_bps == pytest.approx(doubled.capacity_bps, rel=1e-4)


def test_a_capture_does_not_go_with_packets(link):
    with pytest.raises(InputError, match="shows its own bursts"):
        quick(link[2], bursts=link[2])


def test_a_horizon_plans_for_the_traffic_that_comes():
    steady = cyclic("evening", 728, NOISES["8% a slot, 5% a day"], 0).slotted(3600, "bytes")
    growing = replace(steady, values=steady.values * 1.5 ** (np.arange(728 * 24) / 24 / 365))
    past, last_month = growing.window(0, 364 * 86_400), growing.window(700 * 86_400)
    made, today = quick(past, horizon_days=364), quick(past)
    true_bps = burstline.size_capacity(last_month, LOSS, BUFFER).capacity_bps
    assert made.capacity_bps == pytest.approx(true_bps, rel=0.08)
    assert made.capacity_low_bps < true_bps < made.capacity_high_bps
    assert made.capacity_high_bps / made.capacity_low_bps > today.capacity_high_bps / today.capacity_low_bps
    assert made.growth.today_bps == today.capacity_bps and made.forecast.horizon_days == 364


def test_declining_traffic_still_needs_what_it_needs_today():
    series = SlotSeries(1e13 * 0.5 ** (np.arange(200) / 365), 86_400, "bytes")
    assert quick(series, horizon_days=365).capacity_bps == pytest.approx(quick(series).capacity_bps, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon_days": 90}, "two weeks"),
        ({"horizon_days": 90, "growth": 2}, "not both"),
        ({"time_zone": "Mars"}, "time zone"),
    ],
)
def test_a_horizon_or_a_zone_that_cannot_be_used_is_refused(link, options, words):
    with pytest.raises(InputError, match=words):
        quick(link[1], **options)


def test_a_reading_brings_its_zone_its_warnings_and_its_doubt(tmp_path):
    rows = "".join(f"2024-07-01 09:{minute:02}:00,{1e6 + minute}\n" for minute in range(60))
    (tmp_path / "link.csv").write_text("time,bytes\n" + rows)
    trace, read_as, _ = burstline.read_trace(tmp_path / "link.csv", kind="bytes", time_zone="Asia/Tokyo")
    reading = Reading(trace, read_as.model_copy(update={"may_understate": True}), ["Wraps were lost."])
    made = quick(reading, present_capacity_bps=1e9)
    assert made.meets_target is None and not (made.replayed.meets_target or made.headroom.replayed.meets_target)
    assert (made.warnings[0], made.lower_bound_reason) == ("Wraps were lost.", "understated")
    assert (made.readings[0].column, made.time_zone, made.traffic.start.hour) == ("bytes", "Asia/Tokyo", 9)
