import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from benchmarks.cyclic_traffic import MONDAY_NS, NOISES, Noise, cyclic
from benchmarks.plan_cycles import QUESTION, least_error, need_bps, true_bps
from benchmarks.plan_parts import replay_answer
from burstline.planning.cycle_interval import cycle_margins
from burstline.planning.drawn_needs import drawn_needs
from burstline.planning.history import history_of
from burstline.planning.level_posterior import Evidence, posterior
from burstline.planning.more_sources import MoreSources
from burstline.planning.needs_by_row import Rows
from burstline.planning.question import Question, Replayer
from burstline.progress import no_progress
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.traces import SlotSeries

NOISY = NOISES["15% a slot"]
QUESTIONS = {
    "loss": QUESTION,
    "no loss": Question(Target(max_loss_ratio=0), Buffer(buffer_s=30)),
    "packets": Question(Target(max_loss_ratio=1e-2), Buffer(buffer_packets=50_000_000)),
    "mean wait": Question(Target(max_mean_wait_s=2), UNLIMITED),
    "late": Question(Target(max_wait={"quantile": 0.99, "wait_s": 10}), UNLIMITED),
    "all": Question(
        Target(max_loss_ratio=1e-2, max_mean_wait_s=1, max_wait={"quantile": 0.9, "wait_s": 0}), Buffer(buffer_s=60)
    ),
    "keeping up": Question(Target(max_loss_ratio=1e-3), UNLIMITED),
}


def replayed_bps(series, question):
    return Replayer(series, no_progress).required_capacity(question, 4e9, question.kept_share, 1e-5)


def model_of(series):
    return history_of(series, "UTC").day_model


def level_error(series, shape):
    usual = cyclic(shape, series.values.size // 288, Noise(0), 0)
    return np.expm1(np.log(series.values / usual.values).mean())


def more_sources(series):
    return MoreSources(history_of(series, "UTC"), QUESTION, need_bps(series), True, 0, no_progress)


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
@pytest.mark.parametrize("guess_bps", [1e3, 1e15])
def test_the_compiled_search_finds_what_replay_does(question, guess_bps):
    each = [cyclic("office", 3, NOISY, seed, packet_bytes=1000) for seed in range(3)]
    rows = Rows(np.array([series.values for series in each]), 300, 1000, question)
    assert rows.each_bps(guess_bps) == pytest.approx([replayed_bps(series, question) for series in each], rel=2e-4)
    joined = replace(each[0], values=np.concatenate([series.values for series in each]))
    assert rows.together_bps(guess_bps) == pytest.approx(replayed_bps(joined, question), rel=2e-4)


@pytest.fixture(scope="module")
def long_traces():
    return [cyclic("evening", 112, NOISES["8% a slot, 5% a day"], seed, packet_bytes=1000) for seed in range(200)]


@pytest.mark.parametrize("name", ["loss", "packets", "mean wait", "late"])
def test_shortened_histories_vary_as_whole_ones_do(name, long_traces):
    question, rng = QUESTIONS[name], np.random.default_rng(0)
    needs = [replayed_bps(series, question) for series in long_traces]
    drawn = (drawn_needs(model_of(long_traces[each]), question, needs[each], rng, no_progress) for each in range(12))
    assert np.mean([each.each_bps.std(ddof=1) for each in drawn]) == pytest.approx(np.std(needs, ddof=1), rel=0.2)


@pytest.mark.parametrize(
    ("noise", "days"), [(NOISES["8% a slot, 5% a day"], 3), (Noise(0.01), 56)], ids=["one weekday", "finer than a plan"]
)
def test_the_interval_covers_the_exact_need(noise, days):
    exact_bps, traces = true_bps("office", noise, 1), (cyclic("office", days, noise, seed, 4) for seed in range(40))
    low, _, high = np.array([replay_answer(series, QUESTION) for series in traces]).T
    assert ((low <= exact_bps) & (exact_bps <= high)).sum() >= 33


def test_a_year_whose_need_is_set_by_one_spike_has_a_wide_interval():
    series = cyclic("evening", 364, NOISES["3% a slot"], 0)
    series = replace(series, values=series.values * np.where(np.arange(364 * 288) == 288 * 100 + 252, 100, 1))
    assert cycle_margins(model_of(series), QUESTION, need_bps(series), 0, no_progress).below > 1


@pytest.mark.parametrize("sources", [1.5, 2, 4, 10])
def test_noise_that_adds_is_multiplexed_as_the_normal_law_says(sources):
    usual, sd = cyclic("evening", 7, Noise(0), 0), 6e9

    def spare(served):
        z = (served - sources * usual.values) / (spread := sd * math.sqrt(sources))
        lost = spread * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z))
        return lost.sum() - 1e-3 * sources * usual.values.sum()

    for noise in np.random.default_rng(0).normal(0, sd, (4, usual.values.size)):
        more = more_sources(replace(usual, values=np.maximum(usual.values + noise, 0)))
        assert more.need_bps(sources) == pytest.approx(brentq(spare, 0, 1e13) * 8 / 300, rel=0.02)


def test_every_trace_of_three_days_gives_twice_the_sources_within_three_percent():
    found = [more_sources(cyclic("office", 3, Noise(0.1), seed, seed % 7)).need_bps(2) for seed in range(14)]
    assert found == pytest.approx([true_bps("office", Noise(0.1), 2)] * 14, rel=0.03)


def test_where_days_differ_the_error_is_that_of_the_level_measured():
    noise = NOISES["8% a slot, 5% a day"]
    four_bps, traces = true_bps("office", noise, 4), [cyclic("office", 4, noise, seed) for seed in range(12)]
    apart = [more_sources(each).need_bps(4) / four_bps - 1 - level_error(each, "office") for each in traces]
    assert np.sqrt(np.mean(np.square(apart))) < 0.025


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
def test_the_bound_on_the_error_is_nearly_reached_by_the_mean_level(noise):
    errors = [level_error(cyclic("office", 3, noise, seed), "office") for seed in range(400)]
    assert np.std(errors) == pytest.approx(least_error(noise, 3), rel=0.1)


def test_the_posterior_of_how_days_differ_is_calibrated():
    rng, ranks = np.random.default_rng(0), []
    for memory in rng.integers(1, 10, 400) / 10 * (rng.random(400) < 0.5):
        sd = rng.exponential(0.003 if rng.random() < 0.2 else 0.04 / math.sqrt(1 - memory**2))
        covariance = sd**2 * memory ** np.abs(np.subtract.outer(range(3), range(3))) + 1e-4 * np.eye(3)
        chances, sds, _ = posterior(Evidence(3, rng.multivariate_normal(np.zeros(3), covariance).var(ddof=1), 2, 1e-4))
        ranks.append(chances[sds < sd].sum())
    assert np.quantile(ranks, [0.05, 0.5, 0.95]) == pytest.approx([0.05, 0.5, 0.95], abs=0.05)


def test_three_days_whose_levels_have_a_memory_cover_the_need():
    noise = NOISES["8% a slot, 8% a day with memory"]
    exact_bps, traces = true_bps("office", noise, 1), (cyclic("office", 3, noise, seed, seed % 7) for seed in range(70))
    low, _, high = np.array([replay_answer(series, QUESTION) for series in traces]).T
    assert np.mean((low <= exact_bps) & (exact_bps <= high)) >= 0.85


@pytest.mark.parametrize("spike", [1, 3, 300])
def test_more_sources_start_at_todays_need_and_rise_without_a_jump(spike):
    series = cyclic("evening", 5, NOISY, 2)
    series = replace(series, values=series.values * np.where(np.arange(5 * 288) == 540, spike, 1))
    more, factors = more_sources(series), np.geomspace(1, 100, 1000)
    needs = np.array([more.need_bps(factor) for factor in factors])
    assert needs[0] == need_bps(series)
    steps = np.diff(np.log(needs))
    assert steps.min() >= -1e-12 and steps.max() < 1.1 * math.log(factors[1])


def test_an_outage_does_not_lower_the_drawn_days():
    series = cyclic("office", 28, NOISY, 1)
    out = replace(series, values=series.values * np.repeat(np.arange(28) != 8, 288))
    assert more_sources(out).need_bps(8) == pytest.approx(true_bps("office", NOISY, 8), rel=0.03)


@pytest.mark.parametrize("slot_s", [10, 3600, 6 * 3600, 86_400])
@pytest.mark.parametrize("noise_sd", [0, 0.05, 1])
def test_idle_hours_gaps_and_any_slot_length_give_finite_answers(slot_s, noise_sd):
    rng, hours = np.random.default_rng(0), np.arange(0.5, (1 if slot_s == 10 else 28) * 86_400 / slot_s) * slot_s / 3600
    usual = np.maximum(np.sin(hours * np.pi / 12 - np.pi / 2), 0) * np.where(hours // 24 % 7 < 5, 1, 0)
    values = 1e12 * usual * rng.lognormal(0, noise_sd / (5 if slot_s == 86_400 else 1), hours.size)
    values[3::17] = np.nan
    series = SlotSeries(values, slot_s, "bytes", MONDAY_NS)
    today_bps = need_bps(series)
    below, above = cycle_margins(model_of(series), QUESTION, today_bps, 0, no_progress)
    assert 0 <= below < 2 and 0 <= above < 2
    assert (4 if noise_sd == 0 else 1) * 0.99 <= more_sources(series).need_bps(4) / today_bps <= 4 + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_busy_hours_that_are_empty_by_chance_do_not_blow_up_the_interval(seed):
    usual = cyclic("evening", 70, Noise(0), 0).slotted(7200, "bytes")
    counts = np.random.default_rng(seed).poisson(0.8 * (usual.values / usual.values.max()) ** 3)
    series = replace(usual, values=1e12 * counts)
    assert max(cycle_margins(model_of(series), QUESTION, need_bps(series), 0, no_progress)) < 1.5


def test_a_year_of_slowly_wandering_levels_is_not_taken_to_vary_more_than_it_does():
    year = Evidence(days=365, variance=0.11**2, freedom=363, by_chance=0.075**2, correlation=0.84, pairs=363)
    chances, sds, _ = posterior(year)
    assert chances @ sds == pytest.approx(math.sqrt(year.variance - year.by_chance), rel=0.2)
