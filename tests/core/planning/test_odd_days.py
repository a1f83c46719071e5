"""Outages, flat or missing weekends, and traffic that is nearly always idle."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.cyclic_traffic import MONDAY_NS, NOISES, Noise, cyclic
from benchmarks.plan_cycles import QUESTION, need_bps, true_bps
from benchmarks.plan_parts import replay_answer
from burstline.planning import plan
from burstline.planning.history import history_of
from burstline.planning.more_sources import MoreSources
from burstline.progress import no_progress
from burstline.traces import SlotSeries

NOISE, DAY_NS = Noise(0.05, 0.0, 0.02), 86_400 * 10**9


def days_of(series):
    return history_of(series, "UTC").days


def with_days(series, days, factor):
    chosen = np.isin(np.arange(series.values.size) // 288, days)
    return replace(series, values=series.values * np.where(chosen, factor, 1))


def flat_at_weekends(days, first_weekday, level):
    series = cyclic("office", days, NOISE, 0, first_weekday)
    weekend = (first_weekday + np.arange(days * 288) // 288) % 7 >= 5
    return replace(series, values=np.where(weekend, level * series.values.min(), series.values))


@pytest.mark.parametrize("factor", [0, 0.02])
@pytest.mark.parametrize("days", [7, 9, 14])
@pytest.mark.parametrize(("earlier", "weekend"), [(0, (5, 6)), (1, (4, 5))])
def test_an_outage_on_any_day_is_no_weekend(factor, days, earlier, weekend):
    series = replace(cyclic("office", days, NOISE, 0), start_ns=MONDAY_NS - earlier * DAY_NS)
    # In a single week, an outage beside the weekend could be one of its two days, unless the calendar says otherwise.
    outages = [day for day in range(days) if not earlier or days == 14 or day % 7 not in (0, 4)]
    assert {days_of(with_days(series, [day], factor)).weekend for day in outages} == {weekend}


@pytest.mark.parametrize("factor", [0, 0.3, 4])
def test_one_odd_day_makes_no_weekend_where_there_is_none(factor):
    weekdays = cyclic("evening", 5, NOISE, 0)
    series = replace(weekdays, values=np.tile(weekdays.values, 3))
    assert days_of(with_days(series, [2], factor)).cycles == ["daily"]


@pytest.mark.parametrize(("days", "outages"), [(7, [2]), (14, [2]), (14, [1, 10])])
def test_outages_leave_more_sources_as_they_were(days, outages):
    whole = cyclic("office", days, NOISE, 1)
    without, out = (
        MoreSources(history_of(each, "UTC"), QUESTION, need_bps(each), True, 0, no_progress).need_bps(4)
        for each in (whole, with_days(whole, outages, 0))
    )
    assert out == pytest.approx(without, rel=0.02)


@pytest.mark.parametrize("outages", [[1, 2, 9, 10], [0, 1, 3, 7, 10]])
def test_many_outages_do_not_blow_up_the_interval(outages):
    low, _, high = replay_answer(with_days(cyclic("office", 14, NOISE, 1), outages, 0), QUESTION)
    assert high < 1.15 * low


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(("days", "first_weekday"), [(2, 4), (2, 6), (3, 3), (3, 4), (3, 5), (4, 4), (5, 3)])
def test_a_flat_weekend_does_not_hide_the_daily_cycle(days, first_weekday, level):
    assert days_of(flat_at_weekends(days, first_weekday, level)).daily


@pytest.mark.parametrize(("first_hour", "days"), [(4 * 24 + 12, 3), (4 * 24 + 15, 3), (4 * 24, 2), (6 * 24, 2)])
def test_a_quiet_weekend_between_parts_of_office_days_does_not_hide_the_daily_cycle(first_hour, days):
    for seed in range(5):
        weeks = cyclic("office", 14, NOISE, seed)
        assert days_of(weeks.window(first_hour * 3600, (first_hour + 24 * days) * 3600)).daily


def test_a_step_between_flat_days_is_no_daily_cycle():
    noise = np.random.default_rng(0).lognormal(0, 0.03, 3 * 288)
    for step in range(300, 800, 25):
        assert not days_of(SlotSeries(1e9 * noise * np.where(np.arange(noise.size) < step, 1, 3), 300, "bytes"))


def test_days_that_differ_widely_make_no_weekend():
    levels = np.random.default_rng(0).lognormal(0, 0.5, (40, 28))
    assert sum(bool(days_of(SlotSeries(1e12 * each, 86_400, "bytes", MONDAY_NS))) for each in levels) <= 3


TWO_WEEKS = cyclic("evening", 14, NOISES["3% a slot"], 0)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (with_days(TWO_WEEKS, [5, 6, 12, 13], np.nan), "of any Saturday or Sunday."),
        (replace(with_days(TWO_WEEKS, [5, 6, 12, 13], np.nan), start_ns=0), "of 2 of the week's 7 days."),
        (with_days(TWO_WEEKS, [5, 6], np.nan), None),
        (cyclic("evening", 7, NOISE, 0), None),
        (cyclic("evening", 5, NOISE, 0), "covers 5 days"),
        (flat_at_weekends(2, 5, 1), "covers 2 days"),
        (replace(flat_at_weekends(2, 5, 1), start_ns=MONDAY_NS), None),
    ],
    ids=["weekdays", "undated", "one weekend", "a week", "five days", "a flat weekend", "flat weekdays"],
)
def test_the_plan_says_once_that_missing_days_may_be_busier(series, words):
    told = [text for text in plan(series.slotted(3600, "bytes"), *QUESTION).plan.warnings if "may be busier" in text]
    assert [words in text for text in told] == ([True] if words else [])


@pytest.mark.parametrize("hours_off", [0, 9])
def test_weekdays_alone_allow_for_a_busier_weekend_in_homes_and_not_in_offices(hours_off):
    def interval(shape):
        series = replace(cyclic(shape, 5, Noise(0.03), 0), start_ns=MONDAY_NS - hours_off * 3600 * 10**9)
        return replay_answer(series, QUESTION)

    (_, weekdays_bps, high), (office_low, _, office_high) = interval("evening"), interval("office")
    assert 1.03 * weekdays_bps < true_bps("evening", Noise(0.03), 1) < high < 1.12 * weekdays_bps
    assert office_high < 1.02 * office_low


def test_a_weekend_with_other_hours_and_the_same_peak_is_no_noise():
    weekdays, hours = cyclic("evening", 5, NOISE, 0), np.arange(5 * 288) / 12
    series = replace(weekdays, start_ns=MONDAY_NS + 2 * DAY_NS)
    midday = np.exp(-(((hours % 24 - 11) / 2.5) ** 2)) * (hours >= 72)
    plain, other = (
        replay_answer(replace(series, values=series.values + 4e10 * midday * on), QUESTION) for on in (0, 1)
    )
    assert other[2] - other[0] < 1.5 * (plain[2] - plain[0])


def backups(days, seed, share, jitter, floor):
    """On that share of the nights, in one of `jitter` slots."""
    rng, totals = np.random.default_rng(seed), np.full((days, 288), floor)
    nights = np.flatnonzero(rng.random(days) < share)
    slots = 24 + rng.integers(jitter, size=(nights.size, 1)) + np.arange(12 // jitter)
    totals[nights[:, None], slots] = 1e10 * rng.lognormal(0, 0.2, slots.shape)
    return SlotSeries(totals.ravel(), 300, "bytes", MONDAY_NS)


@pytest.mark.parametrize("floor", [0.0, 1e3])
@pytest.mark.parametrize(("share", "jitter"), [(0.5, 1), (1.0, 12)], ids=["some nights", "one slot"])
def test_traffic_that_is_nearly_always_idle_has_an_interval_of_use(share, jitter, floor):
    long_run_bps = need_bps(backups(2000, 99, share, jitter, floor))
    low, _, high = np.array([replay_answer(backups(28, seed, share, jitter, floor), QUESTION) for seed in range(20)]).T
    assert (high / low).max() < 2.5
    assert ((low <= long_run_bps) & (long_run_bps <= high)).sum() >= 15


def test_short_backups_at_one_time_of_night_coincide_when_sources_are_added():
    def four_bps(series):
        return MoreSources(history_of(series, "UTC"), QUESTION, need_bps(series), True, 0, no_progress).need_bps(4)

    def source(days, seed):
        totals = 1e9 * np.random.default_rng(seed).lognormal(0, 0.05, (days, 288))
        return SlotSeries((totals * np.where(np.arange(288) == 24, 12, 1)).ravel(), 300, "bytes", MONDAY_NS)

    together = replace(source(1, 0), values=sum(source(500, seed).values for seed in range(4)))
    assert four_bps(source(14, 9)) == pytest.approx(need_bps(together), rel=0.05)


def test_a_backup_that_moves_from_night_to_night_is_no_change_of_level():
    for seed, starts in enumerate(np.random.default_rng(0).integers(24, 48, (24, 7, 1))):
        office, running = cyclic("office", 7, NOISE, seed), (starts <= np.arange(288)) & (np.arange(288) < starts + 4)
        low, _, high = replay_answer(replace(office, values=office.values + 5e11 * running.ravel()), QUESTION)
        assert high < 3 * low
