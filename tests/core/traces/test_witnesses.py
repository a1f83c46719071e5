"""Bytes that would be read too low with no warning, but for the speed or the packets beside them."""

import numpy as np
import pytest

from tests.core.traces.samples import EPOCH_S, warned

TURN, STEP_S = 2**32, 300
NOISE = np.random.default_rng(0).normal(1, 0.003, 288)


def counter(totals):
    return np.cumsum(np.rint(totals).astype(np.int64)) % TURN


def lines(*columns):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return [",".join(map(str, (EPOCH_S + STEP_S * at, *row))) + "\n" for at, row in enumerate(rows)]


@pytest.fixture(params=["one", "newest first", "every"])
def reading(request, read, read_all):
    def reading(header, *columns, **options):
        rows = lines(*columns)[:: -1 if request.param == "newest first" else 1]
        text = f"time,{header}\n{''.join(rows)}"
        if request.param == "every":
            return read_all(text, **options).series[0]
        return read(text, size_column=header.partition(",")[0], **options)

    return reading


@pytest.mark.parametrize(
    ("title", "speed", "is_fast"),
    [
        ("ifHighSpeed", 1000, True),
        ("ifSpeed", 10**9, True),
        ("speed_gbps", 1, True),
        ("ifHighSpeed", 100, False),
        ("ifSpeed", 10**8, False),
    ],
)
def test_a_speed_that_allows_a_whole_turn_is_warned_of(reading, title, speed, is_fast):
    found = reading(f"ifInOctets,{title}", counter(1.05 * TURN * NOISE), speed)
    assert found.read_as.may_understate == warned(found, title + "' gives a speed of 1 Gb/s") == is_fast


def test_a_speed_that_is_given_overrules_the_column(reading):
    found = reading("ifInOctets,ifHighSpeed", counter(0.05 * TURN * NOISE), 1000, port_speed_bps=1e8)
    assert not found.read_as.may_understate


@pytest.mark.parametrize(
    ("turns", "packet_bytes", "title", "shows"),
    [
        (1.05, 700, "ifInUcastPkts", True),
        (2.03, 1400, "ifInUcastPkts", True),
        (0.05, 54, "ifInUcastPkts", False),
        (0.05, 700, "ifInUcastPkts", False),
        (1.05, 700, "ifOutUcastPkts", False),
    ],
)
def test_packets_too_many_for_the_bytes_show_hidden_turns(reading, turns, packet_bytes, title, shows):
    totals = turns * TURN * NOISE
    found = reading(f"ifInOctets,{title}", counter(totals), counter(totals / packet_bytes))
    assert found.read_as.may_understate == warned(found, "bytes for each packet") == shows


def test_each_link_is_judged_by_its_own_rows(read_all):
    readings = counter(1.05 * TURN * NOISE)
    rows = [*lines("slow", readings, 100), *lines("fast", readings, 1000)]
    found = read_all("time,interface,ifInOctets,ifHighSpeed\n" + "".join(rows)).series
    assert {each.link: each.read_as.may_understate for each in found} == {"slow": False, "fast": True}


@pytest.mark.parametrize("seconds", [1, STEP_S], ids=["rates", "totals"])
@pytest.mark.parametrize("title", ["rx_pps", "rx_packets_total"])
def test_packets_too_many_for_the_bytes_show_rates_under_a_plain_name(reading, title, seconds):
    rates = 2e6 * NOISE
    packets = np.rint(rates / 900) if title == "rx_pps" else counter(rates / 900 * STEP_S)
    found = reading(f"rx_bytes,{title}", np.rint(rates * seconds).astype(int), packets)
    assert found.read_as.may_understate == warned(found, "`kind=rate`") == (seconds == 1)
