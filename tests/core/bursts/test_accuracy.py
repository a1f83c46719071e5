"""Answers against closed forms, the analytic solver and replay of real packets."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from benchmarks.bursts import cases_of, loss_questions, replayed_needs
from benchmarks.bursty_sources import packet_times_s
from burstline import Buffer, PacketTrace, SlotSeries, Target, read_trace, size_capacity, solve_queue, synthesize
from burstline.bursts import burst_profile, size_with_bursts
from burstline.bursts.scaling import learn_scaling
from burstline.bursts.short_queues import COUNTS
from tests.on_off import on_off_group
from tests.shared_files import shared_path


def steady(capture, load=1.0):
    return SlotSeries(np.full(10, load * capture.mean_rate_bps * capture.duration_s / 8), capture.duration_s, "bytes")


@pytest.mark.parametrize("grows_by", ["more", "faster"])
def test_a_capture_at_70_percent_of_the_peak_gives_the_solved_need_within_a_tenth(grows_by):
    def traffic(load):
        more, faster = (load, 1.0) if grows_by == "more" else (1.0, load)
        return on_off_group(round(20 * more), 200.0 * faster, 10.0 * faster, 20.0 * faster)

    models, buffer = [traffic(load) for load in (0.4, 0.7, 1.0)], Buffer(buffer_bytes=10_000)
    rates_bps = np.array([model.mean_rate_bps for model in models])

    def loss(capacity_bps):
        return np.average([solve_queue(each, capacity_bps, buffer).loss_ratio for each in models], weights=rates_bps)

    need_bps = brentq(lambda each: np.log(loss(each) / 1e-3), rates_bps[-1], 2 * rates_bps[-1], rtol=1e-3)
    series = SlotSeries(np.repeat(rates_bps, 96) * 300 / 8, 300.0, "bytes")
    capture = synthesize(traffic(0.7), duration_s=60, seed=0)
    sizing = size_capacity(series, Target(max_loss_ratio=1e-3), buffer, bursts=capture)
    assert sizing.capacity_bps == pytest.approx(need_bps, rel=0.1)
    assert sizing.interval.low < need_bps < sizing.interval.high
    assert sizing.counters_only_bps < 0.75 * need_bps


@pytest.mark.parametrize("kind", ["30 on-off sources", "Windows in slow start", "30 cameras"])
def test_steady_senders_need_between_what_more_of_them_and_faster_ones_do(kind):
    def traffic(growth, load, duration_s, seed):
        times_s = packet_times_s(kind, growth, load, duration_s, np.random.default_rng(seed))
        return PacketTrace.from_seconds(times_s, np.full(times_s.size, 1000))

    profile, target = burst_profile(traffic("more sources", 1.0, 60, 1)), Target(max_loss_ratio=1e-2)
    peaks = [traffic(growth, 1 / 0.7, 200, 0) for growth in ("more sources", "faster ones")]
    for buffer in (Buffer(buffer_bytes=packets * 1000) for packets in (20, 200)):
        needs_bps = [size_capacity(peak, target, buffer).capacity_bps for peak in peaks]
        found_bps = size_with_bursts(profile, steady(peaks[0]), target, buffer).capacity_bps
        assert 0.95 * min(needs_bps) < found_bps < 1.05 * max(needs_bps)


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_a_capture_is_unsteady_where_its_mean_rate_is_in_doubt(hurst):
    # Fractional Gaussian noise with the same spread in each sixteenth: the mean's error is 0.05, or 0.11.
    lags = np.arange(256.0)
    powers = np.abs(lags + 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + np.abs(lags - 1) ** (2 * hurst)
    noise = np.random.default_rng(0).standard_normal((40, 256)) @ np.linalg.cholesky(toeplitz(powers / 2)).T
    found = [learn_scaling(np.repeat(1 + 0.2 * 16 ** (1 - hurst) * (each - each.mean()), 16)) for each in noise]
    error = 0.2 * 16 ** (hurst - 1)
    assert np.median([each.unsteadiness for each in found]) == pytest.approx(1 / (1 + (0.085 / error) ** 4), abs=0.25)


def test_poisson_packets_wait_as_pollaczek_and_khinchine_say():
    times_s = np.cumsum(np.random.default_rng(0).exponential(1e-3, 50_000))
    capture = PacketTrace.from_seconds(times_s, np.full(times_s.size, 1000))
    capacity_bps = capture.mean_rate_bps / 0.6
    exact_s = 0.6 / (2 * (1 - 0.6)) * 8000 / capacity_bps
    queue = solve_queue(steady(capture), capacity_bps, bursts=capture)
    assert queue.mean_wait_s == pytest.approx(exact_s, rel=0.05)
    assert queue.idle_probability == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("target", "buffer"),
    [
        (Target(max_loss_ratio=1e-2), Buffer(buffer_bytes=1600)),
        (Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=20_000)),
        (Target(max_loss_ratio=1e-2), Buffer(buffer_packets=10)),
        (Target(max_loss_ratio=1e-2), Buffer(buffer_s=0.02)),
        (Target(max_mean_wait_s=0.005), Buffer()),
        (Target(max_wait={"quantile": 0.99, "wait_s": 0.02}), Buffer()),
        (Target(max_wait={"quantile": 0.9, "wait_s": 0.02}, max_loss_ratio=0.05), Buffer(buffer_bytes=20_000)),
    ],
)
def test_slots_like_a_steady_capture_need_little_more_than_its_replay(capture, target, buffer):
    replayed_bps = size_capacity(capture, target, buffer).capacity_bps
    assert 0.98 < size_capacity(steady(capture), target, buffer, bursts=capture).capacity_bps / replayed_bps < 1.06


def test_byte_counts_of_a_millisecond_serve_as_packets_do(capture, series):
    # With one size, the share of bytes lost is that of packets.
    capture = PacketTrace(capture.times_ns, np.full(capture.packets, 700))
    question = Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=30_000)
    by_counts = size_capacity(series, *question, bursts=capture.slotted(1e-3, "bytes"))
    assert by_counts.capacity_bps == pytest.approx(size_capacity(series, *question, bursts=capture).capacity_bps, 0.05)


@pytest.mark.parametrize("load", [2, 5, 10])
def test_bursts_do_not_outrun_the_line_that_made_them(load):
    rng, line_bps = np.random.default_rng(0), 100e6
    gaps_s = 12_000 / line_bps + (np.arange(20_000) % 100 == 0) * rng.exponential(0.3, 20_000)
    capture = PacketTrace.from_seconds(np.cumsum(gaps_s), np.full(gaps_s.size, 1500))
    sizing = size_capacity(
        steady(capture, load), Target(max_loss_ratio=1e-4), Buffer(buffer_bytes=15_000), bursts=capture
    )
    assert 0.9 * line_bps < sizing.capacity_bps < 1.05 * line_bps


def test_a_spike_in_slots_shorter_than_the_capture_keeps_its_bursts(capture):
    totals = np.full(600, capture.mean_rate_bps / 8)
    totals[300:303] *= 3
    found = size_capacity(
        SlotSeries(totals, 1.0, "bytes"), Target(max_loss_ratio=1e-4), Buffer(buffer_s=0.01), bursts=capture
    )
    assert found.capacity_bps > 1.1 * found.counters_only_bps


def test_trains_that_fit_the_buffer_are_not_lengthened_by_more_senders():
    def windows(load, duration_s, seed):
        rng = np.random.default_rng(seed)
        starts_s = rng.uniform(0, duration_s, round(100 * load * duration_s))
        times_s = np.sort((starts_s[:, None] + np.arange(10) * 1e-4).ravel())
        return PacketTrace.from_seconds(times_s, np.full(times_s.size, 1500))

    capture, question = windows(0.7, 60, 0), (Target(max_loss_ratio=1e-2), Buffer(buffer_bytes=18_000))
    need_bps = size_capacity(windows(1.0, 300, 1), *question).capacity_bps
    found = size_capacity(steady(capture, 1 / 0.7), *question, bursts=capture)
    assert found.capacity_bps == pytest.approx(need_bps, rel=0.15)


def test_the_interval_of_a_steady_capture_reaches_the_need_of_longer_trains():
    def trains(load, duration_s, seed):
        rng = np.random.default_rng(seed)
        counts = rng.geometric(0.1 / load, 400 * duration_s)
        places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        times_s = np.repeat(rng.uniform(0, duration_s, counts.size), counts) + places * 1e-4 / load
        return PacketTrace.from_seconds(np.sort(times_s), np.full(times_s.size, 1000))

    profile, peak = burst_profile(trains(0.7, 60, 0)), trains(1.0, 300, 1)
    question = Target(max_loss_ratio=1e-2), Buffer(buffer_bytes=200_000)
    found = size_with_bursts(profile, steady(peak), *question)
    assert profile.scaling.unsteadiness < 0.01
    assert found.capacity_bps < size_capacity(peak, *question).capacity_bps < found.capacity_high_bps
    assert found.capacity_high_bps < 1.25 * found.capacity_bps


def test_the_surface_of_a_long_capture_is_that_of_replay():
    # Long enough that only some packets are tallied, and the rest pass four at a time.
    rng = np.random.default_rng(0)
    long = PacketTrace.from_seconds(np.sort(rng.uniform(0, 60, 400_003)), rng.choice([64, 1500], 400_003))
    profile = burst_profile(long)
    surface = profile.surface
    row, column = np.searchsorted(surface.capacities, 1.2), np.searchsorted(surface.buffers_bytes, 5000)
    capacity_bps = surface.capacities[row] * profile.capture.mean_rate_bps
    replayed = solve_queue(long, capacity_bps, Buffer(buffer_bytes=surface.buffers_bytes[column]))
    expected = replayed.loss_ratio, replayed.byte_loss_ratio, replayed.mean_wait_s * capacity_bps / 8
    assert surface.roots[:, row, column] ** 2 == pytest.approx(expected, rel=1e-6)


def test_short_queues_lose_what_replay_says(capture):
    short = capture.window(0, 10)
    profile = burst_profile(short)
    row = np.searchsorted(profile.surface.capacities, 1.3)
    capacity_bps = profile.surface.capacities[row] * profile.capture.mean_rate_bps
    for count, root in zip(COUNTS[:11], profile.counted_roots[row], strict=False):
        replayed = solve_queue(short, capacity_bps, Buffer(buffer_packets=int(count)))
        assert root**2 == pytest.approx(replayed.loss_ratio, rel=1e-3)


def test_the_interval_of_byte_counts_allows_for_bursts_within_their_slots():
    starts_s = np.random.default_rng(0).uniform(0, 20, 500)
    capture = PacketTrace.from_seconds(
        np.sort((starts_s[:, None] + np.arange(20) * 3e-5).ravel()), np.full(10_000, 1500)
    )
    question = Target(max_loss_ratio=1e-2), Buffer(buffer_bytes=15_000)
    found = size_capacity(steady(capture), *question, bursts=capture.slotted(1e-3, "bytes"))
    assert 1.2 * found.capacity_bps < size_capacity(capture, *question).capacity_bps < found.interval.high
    assert any("Capture packets instead" in each for each in found.warnings)


@cache
def bellcore():
    return read_trace(shared_path("traces/bellcore-aug89-100k.TL")).trace


def test_bellcore_from_twelve_totals_and_one_slot_of_packets():
    whole = bellcore()
    slot_s, size = whole.duration_s / 12, whole.total_bytes / whole.packets
    profiles = [burst_profile(whole.window(slot * slot_s, (slot + 1) * slot_s)) for slot in range(0, 12, 2)]
    errors, covered = [], []
    for buffer in (Buffer(buffer_bytes=packets * size) for packets in (20, 200, 2000)):
        for target in (Target(max_loss_ratio=loss) for loss in (1e-2, 1e-3)):
            need_bps = size_capacity(whole, target, buffer).capacity_bps
            for found in (size_with_bursts(each, whole.slotted(slot_s, "bytes"), target, buffer) for each in profiles):
                errors.append(found.capacity_bps / need_bps - 1)
                covered.append(found.capacity_low_bps <= need_bps <= found.capacity_high_bps)
    assert np.abs(errors).mean() <= 0.07
    assert np.mean(covered) >= 0.8


def test_flow_records_with_twenty_seconds_of_packets_are_within_a_fifth_of_replay():
    whole, flows = (read_trace(shared_path(f"traces/{name}.csv.gz")).trace for name in ("univ1", "univ1-flows"))
    questions = loss_questions(whole.total_bytes / whole.packets)
    needs = replayed_needs(whole, questions)
    windows = (whole.window(start_s, start_s + 20) for start_s in range(0, 220, 20))
    cases = [case for window in windows for case in cases_of(window, flows, questions, needs)]
    assert np.mean([abs(case.ratio - 1) for case in cases]) <= 0.2
    assert np.mean([case.covered for case in cases]) >= 0.8
