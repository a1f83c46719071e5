"""What holds for every question, however far it lies from the capture."""

from dataclasses import replace

import numpy as np
import pytest

from burstline import Buffer, PacketTrace, SlotSeries, Target, size_buffer, size_capacity, solve_queue
from burstline.bursts import burst_profile, capacity_with_bursts, queue_with_bursts, size_with_bursts

LOSS, BUFFER = Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=20_000)


@pytest.fixture(scope="module", params=["packets", "counts", "sparse"])
def profile(request, capture):
    if request.param == "sparse":
        rng = np.random.default_rng(3)
        gaps_s = np.where(rng.random(4000) < 0.02, 0.05 * rng.pareto(1.5, 4000), rng.exponential(2e-5, 4000))
        return burst_profile(PacketTrace.from_seconds(np.cumsum(gaps_s), rng.choice([64, 1500], 4000)))
    counts = replace(capture.slotted(2e-3, "bytes"), packet_bytes=700)
    return burst_profile(capture if request.param == "packets" else counts)


def never_falls(values):
    return (np.diff(values) >= 0).all() and values[-1] > values[0]


@pytest.mark.parametrize(
    "question",
    [
        lambda step: (Target(max_loss_ratio=0.2 * 1e-9**step), BUFFER),
        lambda step: (Target(max_mean_wait_s=1e-5**step), Buffer()),
        lambda step: (Target(max_wait={"quantile": 0.99, "wait_s": 1e-4**step}), Buffer()),
        lambda step: (Target(max_wait={"quantile": 1 - 0.5 * 1e-6**step, "wait_s": 0.01}), BUFFER),
        lambda step: (LOSS, Buffer(buffer_bytes=1600 * 1e6 ** (1 - step))),
        lambda step: (LOSS, Buffer(buffer_packets=round(2 * 1e5 ** (1 - step)))),
        lambda step: (LOSS, Buffer(buffer_s=100 * 1e-6**step)),
    ],
    ids=["loss", "mean wait", "wait", "quantile", "bytes", "packets", "seconds"],
)
def test_a_stricter_question_never_needs_less(profile, series, question):
    assert never_falls([capacity_with_bursts(profile, series, *question(step)) for step in np.linspace(0, 1, 40)])


@pytest.mark.parametrize(
    "question",
    [
        (LOSS, BUFFER),
        (Target(max_loss_ratio=1e-7), Buffer(buffer_s=0.001)),
        (Target(max_mean_wait_s=0.002), BUFFER),
        (Target(max_wait={"quantile": 0.99, "wait_s": 0.01}), Buffer()),
    ],
)
def test_more_load_never_needs_less(profile, series, question):
    growths = np.geomspace(1e-2, 1e4, 80)
    assert never_falls([capacity_with_bursts(profile, series, *question, growth=each) for each in growths])


@pytest.mark.parametrize("target", [Target(max_mean_wait_s=5), Target(max_wait={"quantile": 0.99, "wait_s": 5})])
def test_the_interval_of_a_wait_that_the_buffer_meets_starts_at_the_mean_rate(profile, series, target):
    assert size_with_bursts(profile, series, target, BUFFER).capacity_low_bps == pytest.approx(series.mean_rate_bps)


def test_any_answer_is_above_the_counters_own_inside_its_interval_and_meets_the_target(profile, series):
    rng = np.random.default_rng(0)
    for _ in range(12):
        slots = replace(series, values=series.values * 10 ** rng.uniform(-3, 2), slot_s=10 ** rng.uniform(-1, 3.5))
        target, buffer = (
            Target(max_loss_ratio=10 ** rng.uniform(-8, -1)),
            Buffer(buffer_bytes=10 ** rng.uniform(3.3, 8)),
        )
        found, alone = size_with_bursts(profile, slots, target, buffer), size_capacity(slots, target, buffer)
        assert found.capacity_bps == capacity_with_bursts(profile, slots, target, buffer) >= alone.capacity_bps
        assert found.counters_only_bps == pytest.approx(alone.capacity_bps, rel=2e-3)
        assert found.capacity_low_bps <= found.capacity_bps <= found.capacity_high_bps
        assert 0 <= found.max_utilization <= 1
        assert queue_with_bursts(profile, slots, found.capacity_bps, buffer).loss_ratio <= target.max_loss_ratio


def test_five_minutes_at_the_safe_utilization_just_meet_the_target(capture, series):
    sizing = size_capacity(series, LOSS, BUFFER, bursts=capture)
    at_the_limit = SlotSeries([sizing.safe_utilization * sizing.capacity_bps * 300 / 8], 300.0, "bytes")
    assert solve_queue(at_the_limit, sizing.capacity_bps, BUFFER, bursts=capture).loss_ratio == pytest.approx(
        1e-3, 0.01
    )


def test_the_buffer_for_a_capacity_is_the_one_that_capacity_was_sized_for(capture, series):
    capacity_bps = size_capacity(series, LOSS, BUFFER, bursts=capture).capacity_bps
    assert size_buffer(series, LOSS, capacity_bps, bursts=capture).buffer_bytes == pytest.approx(20_000, rel=0.01)


def test_missing_and_idle_slots_and_the_clock_change_nothing(capture, series):
    padded = replace(series, values=np.concatenate([series.values, [np.nan] * 50, [0.0] * 50]), start_ns=10**18)
    found, expected = (size_capacity(each, LOSS, BUFFER, bursts=capture) for each in (padded, series))
    assert found.capacity_bps == expected.capacity_bps
    assert found.warnings == ["50 slots were not measured. They were left out, not taken as zero."]


def test_an_overloaded_link_loses_its_excess_or_is_unstable(capture, series):
    capacity_bps = series.mean_rate_bps / 4
    assert solve_queue(series, capacity_bps, BUFFER, bursts=capture).byte_loss_ratio == pytest.approx(0.75, abs=0.02)
    assert not solve_queue(series, capacity_bps, bursts=capture).stable


@pytest.mark.parametrize("buffer", [Buffer(), Buffer(buffer_s=900)])
def test_backlog_that_lasts_for_hours_is_the_counters_own(capture, series, buffer):
    capacity_bps = 1.1 * series.mean_rate_bps
    found, alone = solve_queue(series, capacity_bps, buffer, bursts=capture), solve_queue(series, capacity_bps, buffer)
    assert found.mean_wait_s == pytest.approx(alone.mean_wait_s)
    assert found.wait_quantiles_s == pytest.approx(alone.wait_quantiles_s, rel=1e-3)


@pytest.mark.parametrize(
    "target", [Target(max_mean_wait_s=5e-5), Target(max_wait={"quantile": 0.99, "wait_s": 2e-4})], ids=["mean", "most"]
)
def test_a_buffer_in_seconds_that_never_fills_needs_what_an_unlimited_one_does(target):
    """On a link a thousand times too slow it holds no packet, so that none waits."""
    times_s = np.sort(np.random.default_rng(0).uniform(0, 0.2, 2000)).repeat(10) + np.tile(np.arange(10) * 1e-6, 2000)
    capture = PacketTrace.from_seconds(np.sort(times_s), np.full(times_s.size, 1500))
    steady, buffer = SlotSeries(np.full(20, capture.mean_rate_bps * 300 / 8), 300.0, "bytes"), Buffer(buffer_s=0.005)
    found = size_capacity(steady, target, buffer, bursts=capture).capacity_bps
    assert found == pytest.approx(size_capacity(steady, target, bursts=capture).capacity_bps, rel=1e-4)
    assert found == pytest.approx(size_capacity(capture, target, buffer).capacity_bps, rel=0.05)
