"""Pulls from a real Prometheus."""

from contextlib import closing
from datetime import timedelta
from unittest.mock import patch

import numpy as np
import pytest

from burstline.errors import InputError
from burstline.progress import no_progress
from burstline_service.pulling import prometheus as asking
from burstline_service.pulling import pull as pulling
from burstline_service.pulling.options import PullOptions
from burstline_service.pulling.queries import own_queries
from burstline_service.schemas.imports import ImportResult
from burstline_service.schemas.links import StoredLink
from burstline_service.store.chunks import load_series
from tests.link_files import START, counter_readings, imported, links_by_name, rates_bps
from tests.prometheus import Prometheus

RATES = rates_bps(2)
CORE = 'instance="r1",ifName="Te0/1",job="core"'
END = START + timedelta(days=2)


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    fine, restarted = counter_readings(RATES, every_s=60), counter_readings(RATES, every_s=60)
    restarted[1002:] = [(time_s, total - restarted[1002][1]) for time_s, total in restarted[1002:]]
    series = {
        f"ifHCInOctets{{{CORE}}}": fine,
        f"ifHCOutOctets{{{CORE}}}": counter_readings(RATES / 2),
        f"ifHighSpeed{{{CORE}}}": [(time_s, 10_000) for time_s, _ in fine[::5]],
        'ifHCInOctets{instance="r2",ifName="1",ifAlias="old"}': fine[:1000],
        'ifHCInOctets{instance="r2",ifName="1",ifAlias="to \\"B\\", =1"}': fine[1000:],
        'node_network_receive_bytes_total{instance="web:9100",device="eth0"}': restarted,
        'node_network_speed_bytes{instance="web:9100",device="eth0"}': [(fine[-1][0], 125e6)],
        'node_network_receive_bytes_total{instance="web:9100",device="lo"}': fine,
        f"ifInOctets{{{CORE}}}": fine[-2:],
        'ifInOctets{instance="old",ifName="Fa0/1",job="old"}': fine[-2:],
        'tunnel_bytes_total{peer="a",site="x"}': fine,
        'tunnel_bytes_total{peer="b",site="x"}': counter_readings(RATES / 2),
        'slow_bytes_total{peer="often"}': fine,
        'slow_bytes_total{peer="seldom"}': fine[3::10],
        'gappy_bytes_total{peer="a"}': fine[:1000] + fine[1104:],
        # Read every 15 s from late in a slot, on a device that updates its counter once a minute.
        'stepping_bytes_total{peer="a"}': [(fine[0][0] + t, 6e7 * (1 + (t + 10) // 60)) for t in range(277, 1500, 15)],
    }
    with Prometheus(tmp_path_factory.mktemp("prometheus"), series) as server:
        yield server


@pytest.fixture
def pull(api, prometheus):
    def send(file, **options):
        return ImportResult.model_validate(imported(api, file.read_bytes(), **options))

    def run(url=prometheus.url, send=send, **options):
        links = map(StoredLink.model_validate, links_by_name(api).values())
        stored = [history for link in links for history in link.history.values()]
        return pulling.pull(url, PullOptions(**{"until": END} | options), stored, send, no_progress)

    run.send = send
    return run


def stored_bps(api, name, direction="in"):
    with api.store.read() as connection:
        series = load_series(connection, links_by_name(api)[name]["id"], direction)
    assert series.start_ns == START.timestamp() * 1e9
    return series.values * 8 / series.slot_s


def test_both_exporters_give_the_true_rates_and_speeds_with_no_options(api, pull):
    result = pull()
    assert (result.links, result.without_speed, result.skipped) == (["r1 Te0/1", "r2 1", "web eth0"], ["r2 1"], [])
    assert "takes for restarts: old Fa0/1. Scrape" in result.warnings[0]
    links = links_by_name(api)
    assert [link["capacity_bps"] for link in links.values()] == [10e9, None, 1e9]
    assert links["r2 1"]["labels"] == {"instance": "r2", "ifName": "1", "ifAlias": 'to "B", =1'}
    assert stored_bps(api, "r1 Te0/1") == pytest.approx(RATES, rel=1e-9)
    assert stored_bps(api, "r1 Te0/1", "out") == pytest.approx(RATES / 2, rel=1e-9)
    # Only the slot in which a label changed or the counter restarted is not exact.
    for name in ("r2 1", "web eth0"):
        ratios = stored_bps(api, name) / RATES
        assert np.delete(ratios, 200) == pytest.approx(1, rel=1e-9)
        assert 0.75 < ratios[200] < 1.01


def test_the_slot_in_which_readings_resume_has_their_rate(api, pull):
    pull(in_query="gappy_bytes_total", link_name="{peer}", since=START)
    ratios = stored_bps(api, "a") / RATES
    assert np.isnan(ratios[201:220]).all()
    assert ratios[220:] == pytest.approx(1, rel=1e-6)


def test_readings_that_span_little_of_their_slot_give_no_false_peak(api, pull):
    pull(in_query="stepping_bytes_total", link_name="{peer}", since=START, until=START + timedelta(seconds=1500))
    with api.store.read() as connection:
        series = load_series(connection, links_by_name(api)["a"]["id"], "in")
    assert series.values / 300 == pytest.approx([1e6] * 4)


def test_a_counter_scraped_too_seldom_is_named_and_comes_with_the_step_advised(api, pull):
    options = {"in_query": "slow_bytes_total", "link_name": "{peer}", "since": START}
    result = pull(**options)
    assert result.links == ["often"] and "too seldom for slots of 300 s: seldom." in result.warnings[0]
    result = pull(**options, step_s=1800)
    assert result.links == ["often", "seldom"] and not any("too seldom" in each for each in result.warnings)
    assert stored_bps(api, "seldom").mean() == pytest.approx(RATES.mean(), rel=0.01)


def test_a_counter_that_fills_only_some_slots_is_named(pull):
    options = {"match": 'job="core"', "link_name": "{ifName}", "since": END - timedelta(hours=6), "step_s": 60}
    assert "Pulled with gaps, for being scraped too seldom for slots of 60 s: Te0/1." in pull(**options).warnings[0]
    with pytest.raises(InputError, match="Not pulled, for being scraped too seldom for slots of 60 s: Te0/1"):
        pull(**options | {"match": None}, out_query="ifHCOutOctets")
    assert not pull(**options | {"step_s": 300, "link_name": "other"}).warnings


def test_a_pull_that_was_cut_short_goes_on_from_where_it_stopped(api, pull, monkeypatch):
    allowed = iter([True, True])

    def send_two(file, **options):
        if not next(allowed, None):
            raise ConnectionError
        return pull.send(file, **options)

    monkeypatch.setattr(pulling, "MOST_SLOTS", 120)
    with pytest.raises(ConnectionError):
        pull(send=send_two, since=START, match='job="core"')
    result = pull(match='job="core"')
    assert (result.since, result.new_slots, result.changed_slots) == (START + timedelta(hours=19), 2 * (576 - 240), 0)
    assert stored_bps(api, "r1 Te0/1") == pytest.approx(RATES, rel=1e-9)
    assert pull(match='job="core"').new_slots == 0
    monkeypatch.undo()
    assert pull().since < START


def test_more_points_than_prometheus_allows_come_in_pages(api, pull):
    pull(in_query=f"rate(ifHCInOctets{{{CORE}}}[2m]) * 8", step_s=10, since=START + timedelta(minutes=5))
    assert links_by_name(api)["r1 Te0/1"]["history"]["in"]["slots"] == 2 * 8640 - 30


@pytest.mark.parametrize(("counter", "step_s"), [("ifHCInOctets", 300), ("ifHCOutOctets", 60), ("ifInOctets", 3600)])
def test_a_counter_is_asked_in_short_pieces_where_it_has_readings_and_no_point_is_lost(prometheus, counter, step_s):
    """The hourly slots end too long after a reading for anything but `rate()` to find it."""
    _, query, presence, _ = own_queries({"in": counter}, None, step_s).traffic[0]
    span = int(START.timestamp()) - 43_200 + 1800, int(END.timestamp()) + 43_200 + 1800, step_s
    with closing(asking.Prometheus(prometheus.url, {})) as server:
        whole = server.between(query, *span)
        with patch.object(server, "_send", wraps=server._send) as send:
            pieced = server.between(query, *span, presence)
    assert whole and [(s.labels, *s.times_s, *s.values) for s in pieced] == [
        (s.labels, *s.times_s, *s.values) for s in sorted(whole, key=lambda series: sorted(series.labels.items()))
    ]
    for asked in (form for (_, form), _ in send.call_args_list if form["query"] == query):
        assert asked["end"] - asked["start"] < asking.PIECE_SLOTS * step_s
        assert START.timestamp() <= asked["start"] <= asked["end"] <= END.timestamp() + max(step_s, 300)


def test_a_speed_that_the_planner_set_outlasts_later_pulls(api, pull):
    pull(since=START)
    imported(api, "link,speed\nr1 Te0/1,2G\n")
    pull()
    assert links_by_name(api)["r1 Te0/1"]["capacity_bps"] == 2e9


@pytest.mark.parametrize(
    "query", ["tunnel_bytes_total", "rate(tunnel_bytes_total[10m])", "8*irate(tunnel_bytes_total[9m])"]
)
def test_other_queries_are_taken_in_bits(api, pull, query):
    result = pull(out_query=query, link_name="tunnel {peer}", since=START, speed_query="tunnel_bytes_total * 0 + 2e9")
    assert np.median(stored_bps(api, "tunnel a", "out") / RATES) == pytest.approx(1, rel=0.01)
    assert any("bytes a second" in warning for warning in result.warnings) == query.startswith("rate")
    assert links_by_name(api)["tunnel a"]["capacity_bps"] == 2e9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"in_query": "rate(x["}, "parse error"),
        ({"match": 'job="none"'}, "no link's traffic"),
        ({"match": 'job="old"'}, "only 32-bit counters"),
        ({"in_query": "tunnel_bytes_total", "link_name": "{site}"}, "Tell them apart"),
        ({"in_query": "tunnel_bytes_total", "link_name": "{port}"}, "peer, site"),
    ],
)
def test_what_cannot_be_pulled_is_named_and_stores_nothing(api, pull, options, words):
    with pytest.raises(InputError, match=words):
        pull(since=START, **options)
    assert links_by_name(api) == {}


def test_a_wrong_path_is_told_without_the_password(pull, prometheus):
    with pytest.raises(InputError, match="404") as raised:
        pull(prometheus.url.replace("//", "//user:secret@") + "/elsewhere")
    assert "secret" not in str(raised.value)
