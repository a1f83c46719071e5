"""Which captures are refused or warned of, and how an analysis is kept."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from burstline import (
    Buffer,
    BurstProfile,
    InputError,
    PacketTrace,
    SlotSeries,
    Target,
    burst_profile,
    plan,
    read_trace,
    size_capacity,
)
from burstline.bursts import profile as profiles
from burstline.bursts import size_with_bursts

LOSS, BUFFER = Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=20_000)


def through_a_link(trace, capacity_bps):
    """The times at which the packets leave a link with an unlimited buffer."""
    sent_s = np.cumsum(trace.sizes_bytes * (8 / capacity_bps))
    starts_s = np.maximum.accumulate(trace.times_ns / 1e9 - np.append(0.0, sent_s[:-1]))
    return PacketTrace.from_seconds(starts_s + sent_s, trace.sizes_bytes)


def test_a_minute_near_the_busy_hour_draws_no_warning(capture, series):
    assert size_capacity(series, LOSS, BUFFER, bursts=capture).warnings == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda trace: trace.window(0, 3), "too short to show the link's bursts"),
        (lambda trace: PacketTrace(trace.times_ns[::4], trace.sizes_bytes[::4]), "far quieter than the busy hour"),
        (lambda trace: PacketTrace(trace.times_ns // 8, trace.sizes_bytes), "far busier"),
        (lambda trace: through_a_link(trace, 1.03 * trace.mean_rate_bps), "flattened at 2.8"),
        (lambda trace: through_a_link(trace, 1.25 * trace.mean_rate_bps), "flattened at 3.4"),
        (lambda trace: trace.slotted(0.5, "bytes"), "Shorter bursts do not show"),
    ],
)
def test_a_poor_capture_is_named_with_what_to_do(capture, series, change, words):
    warnings = size_capacity(series, LOSS, BUFFER, bursts=change(capture)).warnings
    assert any(words in each and "apture " in each.rpartition(". ")[2] for each in warnings), warnings


def test_a_target_past_the_capture_is_marked_and_has_a_wider_interval(capture, series):
    seen, unseen = (
        size_with_bursts(burst_profile(capture), series, Target(max_loss_ratio=loss), BUFFER) for loss in (1e-3, 1e-7)
    )
    assert (seen.extrapolated, unseen.extrapolated) == (False, True)
    assert "50,000,000 packets" in unseen.warnings[0]
    assert unseen.capacity_high_bps / unseen.capacity_bps > seen.capacity_high_bps / seen.capacity_bps
    assert unseen.capacity_bps > size_capacity(capture, Target(max_loss_ratio=0), BUFFER).capacity_bps


def test_a_capture_too_short_for_the_buffer_is_named(capture, series):
    assert "too short for a buffer" in size_capacity(series, LOSS, Buffer(buffer_s=10), bursts=capture).warnings[0]


def test_coarse_counts_are_named_for_a_mean_wait_too(capture, series):
    sizing = size_capacity(series, Target(max_mean_wait_s=1e-3), bursts=capture.slotted(0.1, "bytes"))
    assert any("Shorter bursts do not show" in each for each in sizing.warnings)


def test_a_handful_of_packets_leaves_the_need_wide_open(capture, series):
    sizing = size_capacity(
        series, LOSS, BUFFER, bursts=PacketTrace(capture.times_ns[::1000], capture.sizes_bytes[::1000])
    )
    assert sizing.interval.high > 5 * sizing.capacity_bps


def test_a_need_that_leaps_with_the_target_is_named_and_spanned(capture, series):
    trains_ns = (np.arange(1, 6)[:, None] * 10**10 + np.arange(20) * 12_000).ravel()
    times_ns = np.sort(np.append(capture.times_ns, capture.start_ns + trains_ns))
    spiked = PacketTrace(times_ns, np.full(times_ns.size, 1500))
    level = SlotSeries([spiked.total_bytes], spiked.duration_s, "bytes")
    sizing = size_capacity(level, Target(max_loss_ratio=1e-3), Buffer(buffer_packets=14), bursts=spiked)
    assert "hardly falls with the capacity" in sizing.warnings[-1]
    assert sizing.interval.high > 3 * sizing.interval.low


def test_what_cannot_work_is_refused_by_name(capture, series):
    at_once = PacketTrace(np.repeat(np.arange(10) * 10**9, 100), np.full(1000, 1500))
    for changes, words in [
        ({"source": capture}, "series of counters"),
        ({"source": replace(series, values=0 * series.values)}, "no bytes"),
        ({"bursts": "minute.pcap"}, "not a str"),
        ({"bursts": PacketTrace(capture.times_ns)}, "no packet sizes"),
        ({"bursts": PacketTrace(np.zeros(100, dtype=int), np.full(100, 64))}, "last some time"),
        ({"bursts": SlotSeries(np.zeros(100), 1e-3, "bytes")}, "with traffic"),
        ({"bursts": series}, "shows nothing within"),
        ({"bursts": at_once}, "at one instant"),
        ({"bursts": capture.slotted(0.1, "bytes"), "buffer": Buffer(buffer_packets=10)}, "capture with `packet_bytes`"),
        ({"buffer": Buffer(buffer_bytes=1000)}, "1,500 bytes do not fit"),
        ({"target": Target(max_loss_ratio=0)}, "above 0"),
    ]:
        with pytest.raises(InputError, match=words):
            size_capacity(**{"source": series, "target": LOSS, "buffer": BUFFER, "bursts": capture} | changes)


def test_a_saved_profile_answers_alike_until_the_release_changes(capture, series, tmp_path, monkeypatch):
    path = tmp_path / "minute.bursts"
    burst_profile(capture).save(path)
    loaded = BurstProfile.load(path)
    assert size_capacity(series, LOSS, BUFFER, bursts=loaded) == size_capacity(series, LOSS, BUFFER, bursts=capture)
    monkeypatch.setattr(profiles, "__version__", "99.0")
    with pytest.raises(InputError, match=r"this is 99\.0"):
        BurstProfile.load(path)


@pytest.mark.parametrize("kept_bytes", [0, 3, 5000])
def test_a_cut_file_is_not_a_profile(capture, tmp_path, kept_bytes):
    path = tmp_path / "minute.bursts"
    burst_profile(capture).save(path)
    path.write_bytes(path.read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match="not a whole burst profile"):
        BurstProfile.load(path)


def test_an_analysis_is_remembered_for_as_long_as_its_capture_lives(capture):
    short = capture.window(0, 1)
    assert burst_profile(short) is burst_profile(short)
    remembered = weakref.ref(burst_profile(short))
    del short
    gc.collect()
    assert remembered() is None


def awkward_captures():
    rng = np.random.default_rng(0)
    times_ns, spikes = np.cumsum(rng.integers(1, 10**6, 500)), np.zeros(1000)
    spikes[::100], spikes[5] = 1e6, np.nan
    return {
        "the fewest packets": PacketTrace(times_ns[:8], np.full(8, 1500)),
        "constant rate": PacketTrace(np.arange(2000) * 10**6, np.full(2000, 1000)),
        "empty packets among them": PacketTrace(times_ns, rng.choice([0, 1, 9000], 500)),
        "an hour of silence": PacketTrace(times_ns + (np.arange(500) > 250) * 3600 * 10**9, np.full(500, 64)),
        "a coarse clock": PacketTrace(times_ns // 10**6 * 10**6 + 17 * 10**17, np.full(500, 500)),
        "even counts": SlotSeries(np.full(50, 1e4), 1e-7, "bytes", packet_bytes=100),
        "rare counts": SlotSeries(spikes, 1e-7, "packets", packet_bytes=1),
    }


@pytest.mark.parametrize("name", awkward_captures())
def test_awkward_captures_give_an_answer_and_a_warning(name, series):
    capture = awkward_captures()[name]
    sources = [series, SlotSeries([1e12], 86_400.0, "bytes"), SlotSeries([0, 5, 0, np.nan, 1], 1e-6, "packets")]
    questions = [(LOSS, Buffer(buffer_packets=50)), (Target(max_wait={"quantile": 0.9, "wait_s": 0.01}), Buffer())]
    for source in sources:
        for question in questions:
            sizing = size_capacity(source, *question, bursts=capture)
            assert sizing.capacity_bps > sizing.counters_only_bps > 0
            assert sizing.interval.low <= sizing.capacity_bps <= sizing.interval.high
            assert sizing.warnings


def test_a_target_that_asks_nothing_of_the_link_gets_the_mean_rate_and_says_so(capture, series):
    for question in [(LOSS, Buffer()), (Target(max_mean_wait_s=1), Buffer(buffer_s=0.01))]:
        sizing = size_capacity(series, *question, bursts=capture)
        assert sizing.capacity_bps == pytest.approx(series.mean_rate_bps, rel=2e-3)
        assert "buffer" in sizing.warnings[-1]


def test_a_plan_tells_of_missing_slots_once(capture, series, tmp_path):
    rows = (f"{300 * slot},{total:.0f}\n" for slot, total in enumerate(series.values) if not 100 <= slot < 110)
    (tmp_path / "gap.csv").write_text("time_s,bytes\n" + "".join(rows))
    reading = read_trace(tmp_path / "gap.csv", kind="bytes")
    for given in (reading, reading.trace):
        made = plan(given, Target(max_loss_ratio=1e-3), Buffer(buffer_bytes=20_000), bursts=capture).plan
        assert len([each for each in made.warnings if "10 slots" in each or "10 missing slots" in each]) == 1
