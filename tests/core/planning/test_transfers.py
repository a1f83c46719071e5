"""Series that are mostly idle and have no cycle."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import lognorm, poisson

from benchmarks.cyclic_traffic import MONDAY_NS, NOISES, cyclic
from benchmarks.idle_traffic import Idle, idle
from benchmarks.plan_cycles import QUESTION, more_bps, need_bps
from benchmarks.plan_parts import replay_answer
from burstline.planning import plan
from burstline.planning.question import Question, Replayer
from burstline.planning.records import record_factors
from burstline.planning.transfers import transfers_of
from burstline.progress import no_progress
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.traces import SlotSeries

QUESTIONS = {
    "loss": QUESTION,
    "a long buffer": Question(Target(max_loss_ratio=1e-2), Buffer(buffer_s=600)),
    "packets": Question(Target(max_loss_ratio=1e-2), Buffer(buffer_packets=20_000_000)),
    "mean wait": Question(Target(max_mean_wait_s=600), UNLIMITED),
    "late": Question(Target(max_wait={"quantile": 0.9, "wait_s": 60}), UNLIMITED),
    "set by the background": Question(Target(max_loss_ratio=0.4), Buffer(buffer_bytes=1e6)),
    "keeping up": Question(Target(max_loss_ratio=1e-3), UNLIMITED),
}


def poisson_bps(mean):
    """The exact need of transfers of one rate, of which so many run at once on average."""
    at_once = np.arange(30)
    return 8e8 * brentq(lambda served: poisson.pmf(at_once, mean) @ (at_once - served).clip(0) - 1e-3 * mean, 0, 30)


@pytest.mark.parametrize("sources", [4, 8, 100])
def test_transfers_of_one_rate_coincide_as_the_poisson_law_says(sources):
    def error(series):
        return more_bps(series, need_bps(series), sources) / poisson_bps(sources * series.values.mean() / 3e10) - 1

    assert abs(np.median([error(idle(Idle(1, 3), 14, seed)) for seed in range(5)])) < 0.1


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_drawn_transfers_without_their_idle_time_need_what_replay_of_a_long_run_does(question):
    def replayed_bps(series):
        return Replayer(series, no_progress).required_capacity(question, 1e9, question.kept_share)

    series, four = (replace(idle(Idle(3, 3, 0.2, 0.05), 700, 0, sources), packet_bytes=1000) for sources in (1, 4))
    drawn_bps = transfers_of(series).likely_bps(question, 4, replayed_bps(series), np.random.default_rng(0))
    assert drawn_bps == pytest.approx(replayed_bps(four), rel=0.06)


@pytest.mark.parametrize("kind", [Idle(1, 3), Idle(3, 2, 0.5, 0.02)], ids=["one rate", "many rates"])
def test_the_interval_allows_for_overlaps_and_rates_not_yet_seen(kind):
    true_bps = need_bps(idle(kind, 10_000, 99)) if kind.rate_sd else poisson_bps(3 / 288)
    low, answer, high = np.array([replay_answer(idle(kind, 28, seed), QUESTION) for seed in range(30)]).T
    assert np.median(answer) < 0.85 * true_bps
    assert ((low <= true_bps) & (true_bps <= high)).sum() >= 25 and np.median(high / low) < 3


def test_records_follow_the_law_of_the_peaks():
    samples = np.random.default_rng(0).lognormal(0, 0.5, (60, 40))
    likely, most = ([each.max() * record_factors(each, 2000, sure)[0] for each in samples] for sure in (0.5, 0.95))
    true = lognorm.isf(0.5 / 2000, 0.5)
    assert np.median(likely) == pytest.approx(true, rel=0.15) and np.mean(np.greater(most, true)) >= 0.85


def test_a_few_transfers_at_one_time_of_night_coincide_when_sources_are_added():
    def nights(running):
        return SlotSeries(3e10 * np.outer(running, np.arange(288) // 6 == 4).ravel(), 300, "bytes", MONDAY_NS)

    series, four = nights(np.arange(28) % 9 == 3), nights(np.random.default_rng(0).binomial(4, 3 / 28, 5000))
    drawn_bps = transfers_of(series).likely_bps(QUESTION, 4, need_bps(series), np.random.default_rng(0))
    assert drawn_bps == pytest.approx(need_bps(four), rel=0.25)


def test_busy_traffic_is_not_taken_for_transfers():
    assert [transfers_of(cyclic("office", 7, noise, 0)) for noise in NOISES.values()] == [None] * len(NOISES)


@pytest.mark.parametrize("slot", [0, 700, -1])
def test_one_transfer_among_gaps_gives_a_plan(slot):
    values = np.where(np.arange(2016) % 50 == 7, np.nan, 0.0)
    values[slot] = 3e10
    made = plan(SlotSeries(values, 300, "bytes", MONDAY_NS), *QUESTION, growth=4, present_capacity_bps=1e10).plan
    assert made.growth.today_bps <= made.growth.more_sources_bps <= made.capacity_bps < made.capacity_high_bps < 1e12


def lone_transfer(slots=2016, length=3, background=0.0):
    values = background * np.random.default_rng(0).lognormal(0, 0.1, slots)
    values[10 : 10 + length] += 1
    return SlotSeries(3e10 * values, 60, "bytes", MONDAY_NS)


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        (lone_transfer(background=0.146), lone_transfer(background=0.149)),
        (lone_transfer(1000, 149), lone_transfer(1000, 151)),
        (lone_transfer(51), lone_transfer(50)),
    ],
    ids=["background", "busy share", "length"],
)
def test_no_answer_jumps_where_a_series_begins_to_count_as_transfers(inside, outside):
    def answers(series):
        made = plan(series, *QUESTION, growth=4, method="poisson").plan
        return made.capacity_high_bps, made.growth.more_sources_bps

    assert transfers_of(inside) and not transfers_of(outside)
    # What is left comes from cutting the trace into other parts.
    assert answers(inside) == pytest.approx(answers(outside), rel=0.15)


def test_hours_that_were_not_measured_are_no_schedule():
    series = idle(Idle(5, 2), 60, 0)
    by_day = replace(series, values=np.where(np.arange(series.values.size) % 288 // 96 == 1, series.values, np.nan))
    assert transfers_of(by_day).crowding == 1


@pytest.mark.parametrize(("background", "peak"), [(0.0, 1.0), (1e-12, 3e10)], ids=["one byte", "rounding dust"])
def test_next_to_no_traffic_gives_a_plan(background, peak):
    series = SlotSeries(np.where(np.arange(300) == 7, peak, background), 300, "bytes", MONDAY_NS)
    made = plan(series, Target(max_loss_ratio=1e-3), Buffer(buffer_s=1e-3)).plan
    assert made.capacity_bps == pytest.approx(8 * peak / 300, rel=0.005)


@pytest.mark.parametrize("slot", [0, -1])
def test_a_transfer_at_an_end_of_less_than_a_day_gives_a_plan(slot):
    values = np.full(22 * 60, 1e7)
    values[slot] = 3e10
    made = plan(SlotSeries(values, 60, "bytes", MONDAY_NS), *QUESTION, growth=4).plan
    assert made.growth.today_bps == pytest.approx(8 * 3e10 / 60, rel=0.005)


def test_a_spike_at_the_end_of_a_day_with_a_long_gap_gives_a_plan():
    values = 1e8 * np.random.default_rng(2).poisson(0.3, 360)
    values[20:200], values[-1] = np.nan, 2e11
    made = plan(SlotSeries(values, 300, "bytes", MONDAY_NS), *QUESTION).plan
    assert made.capacity_bps == pytest.approx(8 * 2e11 / 300, rel=0.005)


def test_an_interval_far_above_the_peak_comes_with_its_reason():
    totals = np.zeros(7 * 288)
    totals[[100, 700, 1111, 1900]] = [3e10, 1e10, 2e10, 5e9]
    few, steady = (plan(SlotSeries(each, 300, "bytes"), *QUESTION).plan for each in (totals, totals + 3e10))
    assert few.capacity_high_bps > 2 * few.traffic.peak_rate_bps
    assert any("mostly idle, with 4 transfers" in warning for warning in few.warnings)
    assert not any("mostly idle" in warning for warning in steady.warnings)
