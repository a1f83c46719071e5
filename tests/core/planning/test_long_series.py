"""The shortcuts that long series take, each against the plain way."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from burstline.models.markov.bmap import MMPP
from burstline.planning.baselines import poisson_capacity
from burstline.planning.busy_hour import busiest
from burstline.planning.clock import Clock
from burstline.planning.days import mean_of
from burstline.planning.hour_ceilings import ceilings_above
from burstline.planning.question import Question, Replayer
from burstline.planning.typical import typical_week
from burstline.progress import no_progress
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.queueing.sizing import size_capacity
from burstline.traces import SlotSeries
from tests.core.planning.traffic import daily

LOSS = Target(max_loss_ratio=1e-2)


def with_gaps(series):
    return replace(series, values=np.where(np.arange(series.values.size) % 97 < 3, np.nan, series.values))


@pytest.mark.parametrize("loss", [0, 1e-3, 0.3])
@pytest.mark.parametrize(("span", "step"), [(1, 1), (12, 1), (60, 7)])
def test_ceilings_are_those_of_sorted_windows(span, step, loss):
    totals = with_gaps(daily(2)).values
    firsts = np.append(np.arange(0, totals.size - span, step), totals.size - span)
    highest = np.cumsum([np.sort(np.nan_to_num(totals[first : first + span]))[::-1] for first in firsts], axis=1)
    ceilings = ((highest - loss * highest[:, -1:]) / np.arange(1, span + 1)).max(axis=1)
    floor = 0.8 * ceilings.max()
    found = ceilings_above(totals, span, step, float(loss), floor, False)
    assert found[0].tolist() == firsts[ceilings > floor].tolist()
    assert found[1] == pytest.approx(ceilings[ceilings > floor], rel=1e-12)
    assert ceilings_above(totals, span, step, float(loss), 0.0, True)[0][-1] == firsts[ceilings.argmax()]


@pytest.mark.parametrize("buffer", [Buffer(buffer_bytes=1), Buffer(buffer_s=60)])
def test_no_hour_needs_more_than_the_busiest(buffer):
    series, question = with_gaps(daily(1, seed=3)), Question(LOSS, buffer)
    hours = [series.window(start_s, start_s + 3600) for start_s in range(0, 23 * 3600 + 1, 300)]
    needs = [
        max(Replayer(hour, no_progress).monotone_capacity(question), question.kept_share * hour.mean_rate_bps)
        for hour in hours
    ]
    assert busiest(series, question, no_progress).need_bps == max(needs)


def test_of_hours_that_tie_the_first_is_the_busiest():
    series = SlotSeries(np.tile(np.random.default_rng(0).uniform(1, 2, 12), 50), 300, "bytes")
    assert busiest(series, Question(LOSS, Buffer(buffer_bytes=1e-9)), no_progress).start_s == 0


def test_the_typical_week_follows_the_wall_clock_into_summer_time():
    zone, start_s = ZoneInfo("America/St_Johns"), 1_740_787_200
    series, by_hour = with_gaps(daily(16, start_ns=start_s * 10**9)), defaultdict(list)
    for slot, total in enumerate(series.values):
        time = dt.datetime.fromtimestamp(start_s + 300 * slot + 150, zone)
        by_hour[24 * time.weekday() + time.hour].append(8 * total / 300)
    for line, share in zip(typical_week(series, Clock.of(series, zone.key)).lines, (0.5, 0.95), strict=True):
        assert line.values == pytest.approx([np.nanquantile(by_hour[hour], share) for hour in range(168)], rel=1e-12)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_a_mean_leaves_out_what_is_missing(axis):
    table = with_gaps(daily(1)).values.reshape(4, 6, 12)[:, ::2]
    assert mean_of(table, axis) == pytest.approx(np.nanmean(table, axis), rel=1e-12)
    assert np.isnan(mean_of(table * np.nan, axis)).all()


@pytest.mark.parametrize(
    "question",
    [
        Question(Target(max_loss_ratio=1e-6), Buffer(buffer_s=1e-3)),
        Question(Target(max_loss_ratio=1e-6), Buffer(buffer_packets=4)),
        Question(Target(max_wait={"quantile": 0.99, "wait_s": 1e-3}), UNLIMITED),
        Question(Target(max_wait={"quantile": 0.99, "wait_s": 1e-5}), UNLIMITED),
        Question(Target(max_mean_wait_s=1e-4, max_loss_ratio=1e-2), Buffer(buffer_bytes=1e5)),
    ],
)
def test_the_poisson_baseline_is_the_sizing_of_a_poisson_model(question):
    series = daily(1, packet_bytes=1000)
    sizing = size_capacity(MMPP([[0.0]], [series.packet_rate_pps], 1000), *question)
    assert poisson_capacity(Replayer(series, no_progress), question, 0) == pytest.approx(sizing.capacity_bps, rel=1e-3)


@pytest.mark.parametrize("factor", [1.0, 1.7])
def test_the_busiest_hour_never_needs_less_as_a_spike_overtakes_a_plateau(factor):
    totals = np.full(100, 1e8)
    totals[10], totals[50:62] = 1e9, 0.999e9
    series, target = SlotSeries(totals, 300, "bytes"), Target(max_loss_ratio=1e-6)
    questions = [Question(target, Buffer(buffer_bytes=size)) for size in np.geomspace(1e7, 1e4, 60)]
    found = [busiest(series, question, no_progress, factor) for question in questions]
    assert found[0].start_s > 10 * 300 >= found[-1].start_s
    assert (np.diff([hour.need_bps for hour in found]) >= 0).all()
