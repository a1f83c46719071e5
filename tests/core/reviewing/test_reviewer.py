import datetime as dt
from unittest.mock import patch

import numpy as np
import pytest
from pydantic import ValidationError

from burstline import PacketTrace
from burstline.bursts import burst_profile
from burstline.reviewing import directions
from burstline.reviewing.links import LinkSettings
from burstline.reviewing.ranking import rank
from burstline.reviewing.reviewer import Link
from tests.core.reviewing.networks import END, link, p95, rates, reviewed, series

DAY = dt.timedelta(days=1)


def true_days_left(peak_bps, growth, limit_bps):
    """By following the generated traffic into its future."""
    future = rates(peak_bps, growth, days=28, ahead_days=400)
    return next((day for day in range(400) if p95(future[: (28 + day) * 96]) > limit_bps), None)


@pytest.mark.parametrize(
    ("peak_bps", "growth", "status"),
    [(9e9, 1.0, "full"), (7.4e9, 1.8, "order_now"), (6e9, 1.6, "watch"), (6.8e9, 1.3, "watch"), (5e9, 1.2, "ok")],
)
def test_status_and_dates_follow_the_true_future(peak_bps, growth, status):
    outbound = rates(peak_bps, growth)
    row = reviewed(link("a", rates(1e9), outbound))
    assert (row.status, row.direction) == (status, "out")
    assert (row.p95_bps, row.needed_bps) == pytest.approx((p95(outbound), p95(outbound) / 0.8))
    assert row.utilization == pytest.approx(p95(outbound) / 1e10)
    assert row.growth_per_year == pytest.approx(growth, rel=0.03)
    assert row.recommended_bps == pytest.approx(growth * p95(outbound) / 0.8, rel=0.04)
    days = true_days_left(peak_bps, growth, 8e9)
    if days is None or days > 365:
        assert (row.run_out.date, row.order_by) == (None, None)
    else:
        assert (row.run_out.date - END.date()).days == pytest.approx(days, rel=0.1)
        assert row.order_by == row.run_out.date - 90 * DAY


def test_a_lead_time_past_the_horizon_still_asks_for_an_order():
    assert reviewed(link("a", rates(6e9, 1.6), lead_time_days=300), horizon_days=30).status == "order_now"
    assert reviewed(link("a", rates(6e9, 1.6), lead_time_days=10), horizon_days=30).status == "ok"


def test_the_direction_that_runs_out_first_is_the_worse():
    row = reviewed(link("a", rates(7e9), rates(5.5e9, 2.0)))
    assert (row.status, row.direction) == ("watch", "out")
    assert row.directions["in"].p95_bps > row.p95_bps


@pytest.mark.parametrize(("members", "status"), [(2, "order_now"), (4, "ok")])
def test_a_bundle_must_carry_its_traffic_without_one_member(members, status):
    inbound = rates(6e9)
    row = reviewed(link("a", inbound, rates(1e9), members=members))
    assert row.failure_utilization == pytest.approx(p95(inbound) / (1e10 - 1e10 / members))
    assert (row.status, row.worst_failure) == (status, "a")
    assert row.order_by == (END.date() if status == "order_now" else None)
    assert row.recommended_bps >= row.failure_utilization * 1e10


def test_a_failed_links_traffic_moves_slot_by_slot_in_proportion_to_speed():
    speeds = {"a": 1e10, "b": 1e10, "c": 4e10}
    loads = {"a": rates(6e9, seed=1), "b": rates(3e9, busy_hour=8, seed=2), "c": rates(1.2e10, seed=3)}
    rows = reviewed(*(link(name, loads[name], capacity_bps=speeds[name], failover_group="g") for name in speeds))
    for row in rows:
        after = {
            lost: p95(loads[row.name] + loads[lost] * speeds[row.name] / (6e10 - speeds[lost])) / speeds[row.name]
            for lost in speeds
            if lost != row.name
        }
        assert row.failure_utilization == pytest.approx(max(after.values()))
        assert row.worst_failure == max(after, key=after.get)
    assert [row.status for row in rows] == ["order_now", "ok", "ok"]


def test_links_polled_at_other_intervals_and_times_are_added_by_the_clock():
    fine, coarse = rates(4e9, days=40, slot_s=300, busy_hour=9), rates(4e9, days=60)
    early = series(fine[:-576], 300, END - 2 * DAY)
    row, _ = reviewed(link("a", early), link("b", coarse))
    both = fine[-28 * 288 : -576] + coarse[-28 * 96 : -192].repeat(3)
    assert row.failure_utilization == pytest.approx(np.percentile(both, 95) / 1e10)


def test_a_link_with_daily_means_does_not_hide_the_busy_hours_of_its_group():
    busy, daily = rates(7e9), series(np.full(60, 1e8), 86_400)
    first, second, _ = reviewed(link("a", busy), link("b", busy), link("c", daily, capacity_bps=1e9))
    assert first.failure_utilization == pytest.approx(p95(busy) * (1 + 10 / 11) / 1e10)
    assert (first.status, second.status) == ("order_now", "order_now")


def test_slots_above_the_speed_decide_neither_the_percentile_nor_the_date():
    load = rates(7.75e9)
    load[-28 * 96 :: 52] = 1.5e10
    load[load < 1e10] *= 7.97e9 / np.percentile(load[-28 * 96 :][load[-28 * 96 :] < 1e10], 95)
    assert p95(load) > 8e9
    row = reviewed(link("a", load))
    assert (row.p95_bps, row.run_out.already) == (pytest.approx(7.97e9), False)
    assert row.status != "full"
    assert any("above the link's speed" in text for text in row.warnings)


@pytest.mark.parametrize(("glitches", "spikes"), [(0, 0), (20, 0), (0, 1), (0, 96), (20, 96)])
def test_glitches_and_false_spikes_are_left_out_with_one_forecast(glitches, spikes):
    load = rates(3e9)
    load[-2000 : -2000 + 50 * glitches : 50], load[-300 : -300 + spikes] = 1.5e10, 3e12
    false = load > 1e10
    history = series(load)
    with patch.object(directions, "outlook", wraps=directions.outlook) as outlook:
        found = directions.assess(LinkSettings(name="a", capacity_bps=1e10), history, None, END, 365)
    assert outlook.call_count == 1
    assert found.figures.p95_bps == pytest.approx(np.percentile(load[-28 * 96 :][~false[-28 * 96 :]], 95), rel=1e-12)
    assert not any("is wrong" in text for text in found.warnings) and max(found.sparkline[0]) < 4e9
    assert history.missing_slots == 0


def test_a_false_spike_of_a_day_is_not_in_the_sparkline():
    load = rates(3e9)
    load[960:1056] = 3e12
    assert max(reviewed(link("a", load)).sparkline_bps) < 4e9


def test_growth_that_the_history_does_not_prove_is_not_stated_as_a_fact():
    assert "does not prove" in reviewed(link("a", rates(7.8e9, days=15))).reason
    assert "grows 60% a year" in reviewed(link("a", rates(6e9, 1.6))).reason


def test_a_group_member_without_data_is_named_and_fails_nothing_else():
    good, empty = reviewed(link("a", rates(4e9)), Link(LinkSettings(name="b", capacity_bps=1e10), {}))
    assert (good.status, good.failure_utilization, empty.status) == ("ok", None, "unknown")
    assert any("failure of b is not allowed for" in text for text in good.warnings)


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (lambda: link("a", rates(4e9), capacity_bps=None), "no speed"),
        (lambda: link("a", rates(4e9, days=10)), "too little data"),
        (lambda: link("a", rates(9e9)[-8:]), "too little data"),
        (lambda: link("a", series(rates(9e9), end=END - 30 * DAY)), "stale: the newest is 30 days"),
        (lambda: link("a", np.r_[rates(9e9), np.full(960, np.nan)]), "stale: the newest is 10 days"),
        (lambda: link("a", rates(1e9), series(rates(1e9), end=END - 30 * DAY)), "stale"),
        (lambda: link("a", series(rates(4e9, days=20), end=END + 30 * DAY)), "no data before"),
    ],
)
def test_a_link_that_cannot_be_judged_says_why(made, words):
    row = reviewed(made())
    assert (row.status, row.order_by) == ("unknown", None)
    assert words in row.reason


def test_a_short_history_can_still_show_that_a_link_is_full():
    row = reviewed(link("a", rates(9e9, days=3)))
    assert (row.status, row.growth_per_year, row.recommended_bps) == ("full", None, row.needed_bps)


def test_traffic_after_the_date_of_the_review_is_not_used():
    whole = np.r_[rates(4e9), rates(9e9, days=50)]
    row = reviewed(link("a", whole), as_of=END - 50 * DAY)
    assert (row.status, row.p95_bps) == ("ok", pytest.approx(p95(whole[: -50 * 96])))


def test_an_idle_link_is_fine():
    row = reviewed(link("a", np.zeros(96 * 60), max_loss_ratio=1e-3, buffer_s=0.01))
    assert (row.status, row.p95_bps, row.run_out.date) == ("ok", 0, None)


def test_a_target_sees_the_peaks_that_the_percentile_leaves_out_but_no_false_spike():
    load, asked = rates(3e9), {"max_loss_ratio": 1e-5, "buffer_bytes": 1e5, "max_utilization": 0.9}
    load[-50] = 3e12
    assert reviewed(link("a", load, **asked)).needed_bps < 4e9
    load[-50], load[-100::96] = 3e9, 9.5e9
    row, window = reviewed(link("a", load, **asked)), load[-28 * 96 :]
    assert np.maximum(window - row.needed_bps, 0).sum() / window.sum() == pytest.approx(1e-5, abs=1e-5)
    assert row.needed_bps == pytest.approx(9.5e9, rel=0.01)
    assert row.run_out.threshold_bps == pytest.approx(row.p95_bps * 1e10 / row.needed_bps, rel=0.01)


def test_a_capture_shows_a_link_full_that_its_counters_show_fine():
    rng = np.random.default_rng(0)
    trains = np.sort(rng.uniform(0, 60, 1200))[:, None] + 12e-6 * np.arange(40)
    capture = PacketTrace.from_seconds(np.sort(trains.ravel()), np.full(trains.size, 1500))
    asked = {"capacity_bps": 2e7, "max_loss_ratio": 1e-3, "buffer_bytes": 1e5}
    assert reviewed(link("a", rates(1e7), **asked)).status == "ok"
    row = reviewed(link("a", rates(1e7), bursts=burst_profile(capture), **asked))
    assert row.status == "full"
    assert "misses its target" in row.reason


def test_billing_is_by_five_minute_averages_of_the_higher_direction():
    minutes = np.random.default_rng(0).uniform(0, 3e9, 30 * 1440)
    row = reviewed(link("a", series(minutes / 2, 60), series(minutes, 60), committed_bps=1e9))
    assert row.billed_bps == pytest.approx(p95(minutes.reshape(-1, 5).mean(axis=1), 300))
    assert row.committed_utilization == pytest.approx(row.billed_bps / 1e9)
    assert any("committed" in text for text in row.warnings)


def test_the_recommendation_is_the_slowest_speed_that_lasts():
    growing = link("a", rates(6e9, 1.6))
    assert reviewed(growing, link_speeds_bps=[1e11, 1e10, 2.5e10]).recommended_bps == 2.5e10
    row = reviewed(growing, link_speeds_bps=[1e10])
    assert row.recommended_bps == row.horizon_needed_bps > 1e10
    assert any("link_speeds_bps" in text for text in row.warnings)


def test_the_most_urgent_link_comes_first():
    loads = {"f": (2e9, 1), "d": (5.5e9, 1.6), "b": (8.5e9, 1), "e": (5e9, 1), "c": (6.5e9, 1.6), "a": (9.5e9, 1)}
    rows = [reviewed(link(name, rates(*load))) for name, load in loads.items()]
    rows.insert(0, reviewed(link("g", rates(1e9), capacity_bps=None)))
    review = rank(rows, as_of=END, horizon_days=365, previous_statuses={"a": "watch"})
    assert "".join(row.name for row in review.links) == "abcdefg"
    assert review.counts == {"full": 2, "order_now": 0, "watch": 2, "ok": 2, "unknown": 1}
    assert [row.previous_status for row in review.links[:2]] == ["watch", None]


@pytest.mark.parametrize("settings", [{"max_loss_ratio": 0.01}, {"time_zone": "Lisbon"}, {"members": 0}])
def test_settings_that_cannot_be_used_are_refused(settings):
    with pytest.raises(ValidationError, match=next(iter(settings))):
        LinkSettings(name="a", **settings)
