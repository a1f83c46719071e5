"""Slot series: kinds, units, missing samples, counters, and the exports of monitoring tools."""

import numpy as np
import pytest

from tests.core.traces import samples
from tests.core.traces.samples import EPOCH_S, prometheus, rows, series, values_of, warned

VALUES = [8000, 24000, 16000, 800]


@pytest.mark.parametrize(
    ("name", "options", "unit", "factor"),
    [
        ("bytes", {}, "bytes", 1),
        ("NetworkIn (Bytes)", {}, "bytes", 1),
        ("bits", {}, "bytes", 1 / 8),
        ("Volume (kB)", {}, "bytes", 1000),
        ("packets", {}, "packets", 1),
        ("RequestCount", {}, "packets", 1),
        ("rate_bps", {}, "bytes", 300 / 8),
        ("RATE_BPS", {}, "bytes", 300 / 8),
        ("rate_Bps", {}, "bytes", 300),
        ("in_mbps", {}, "bytes", 300e6 / 8),
        ("Inbound (Mbit/s)", {}, "bytes", 300e6 / 8),
        ("Mb/s", {}, "bytes", 300e6 / 8),
        ("Out [MB/s]", {}, "bytes", 300e6),
        ("KiB/s", {}, "bytes", 300 * 1024),
        ("bytes_per_second", {}, "bytes", 300),
        ("BitsPerSec", {}, "bytes", 300 / 8),
        ("bitrate", {}, "bytes", 300 / 8),
        ("pps", {}, "packets", 300),
        ("requests/min", {}, "packets", 5),
        ("value", {"kind": "bytes"}, "bytes", 1),
        ("value", {"kind": "counts"}, "packets", 1),
        ("value", {"kind": "rate", "value_unit": "bits"}, "bytes", 300 / 8),
        ("value", {"value_unit": "kbit/s"}, "bytes", 300e3 / 8),
        ("bytes", {"kind": "rate"}, "bytes", 300),
    ],
)
def test_the_unit_comes_from_the_header_or_the_options(read, name, options, unit, factor):
    reading = read(series(VALUES, f"time,{name}"), **options)
    assert (reading.trace.unit, reading.trace.slot_s, reading.trace.start_ns) == (unit, 300, EPOCH_S * 10**9)
    assert reading.trace.values == pytest.approx(np.array(VALUES) * factor)


@pytest.mark.parametrize(
    "name", ["value", "rate", "traffic_in", "Rate_Bps", "rate_mb", "bytes_to_bits", "rate(receive_bytes_total[5m])*8"]
)
@pytest.mark.parametrize("kind", ["rate", "counter"])
def test_bits_or_bytes_is_never_guessed(refusal, name, kind):
    assert "`value_unit`" in refusal(series(sorted(VALUES), f"time,{name}"), kind=kind)


@pytest.mark.parametrize("header", ["time,value", "time,eth0", "time,ifHCInOctets", None])
def test_a_regular_series_of_unknown_meaning_is_not_read_as_packets(refusal, header):
    assert "`kind`" in refusal(series([94, 56, 187, 95, 20], header))


@pytest.mark.parametrize("name", ["day", "Time (5 min)"])
def test_an_epoch_is_not_scaled_by_a_name_that_tells_the_slot(read, name):
    assert read(series(VALUES, f"{name},bytes")).trace.start_ns == EPOCH_S * 10**9


@pytest.mark.parametrize("gap", ["", "NaN", "-nan", "null", "N/A", "#N/A", "U", "-"])
def test_missing_samples_are_not_zeros(read, gap):
    lines = series([5, gap, 0, 7, 9, 4]).splitlines()
    reading = read("\n".join(lines[:4] + lines[5:]), kind="counts")
    assert (values_of(reading), reading.read_as.missing_slots) == ([5, None, 0, None, 9, 4], 2)
    assert warned(reading, "2 missing slots")


@pytest.mark.parametrize(
    "text",
    ["5\n0\n7\n", "count\n5\n0\n7\n", "slot,count\n0,5\n1,0\n2,7\n", "1 5\n2 0\n3 7\n", "t,n\n0,5\n0.1,0\n0.2,7\n"],
)
def test_slot_s_gives_a_plain_list_its_time(read, text):
    reading = read(text, kind="counts", slot_s=0.1)
    assert (values_of(reading), reading.trace.slot_s) == ([5, 0, 7], 0.1)


def test_a_running_total_given_as_another_kind_is_pointed_out(read):
    assert warned(read(series(range(40)), kind="bytes"), "`kind=counter`")
    assert warned(read("".join(f"{at / 8}\n" for at in range(40)), kind="gaps"), "`kind=packets`")


def test_a_longer_slot_adds_rows_up(read):
    assert values_of(read(series(VALUES), kind="bytes", slot_s=600)) == [32000, 16800]


@pytest.mark.parametrize("seed", range(10))
def test_jittered_drifting_and_lost_polls_find_their_slots(read, seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 10**6, 400).astype(float)
    times = EPOCH_S + np.arange(400) * (60 + 0.2 * (seed % 2)) + rng.uniform(-2, 2, 400)
    values[1:-1][rng.random(398) < 0.1] = np.nan
    kept = ~np.isnan(values)
    trace = read(rows(header="time,bytes", times=times[kept].round(3), sizes=values[kept])).trace
    np.testing.assert_array_equal(trace.values, values)
    assert trace.slot_s == pytest.approx(60, abs=0.3)


def test_repeated_rows_are_reported_and_not_added(read):
    reading = read(series(VALUES) + f"{EPOCH_S + 900},800\n{EPOCH_S + 900},700\n", kind="bytes")
    assert values_of(reading) == VALUES
    assert warned(reading, "2 rows with a repeated")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("5\n0\n7\n", {"kind": "counts"}, "`slot_s`"),
        ("5\n0\n7\n", {"slot_s": 1}, "`kind`"),
        (series(VALUES), {"kind": "bytes", "slot_s": 70}, "300 s apart"),
        (series([5, -1, 7]), {"kind": "bytes"}, "Line 3"),
        (series([5, "inf", 7]), {"kind": "bytes"}, "Line 3"),
        (series(["NaN"] * 3), {"kind": "bytes"}, "no measured value"),
        (series(["5 Mb/s", "4.9", "3 Mb/s"]), {}, "Line 3"),
        (series(["5 Mb/s", "4 kB", "3 Mb/s"]), {}, "Line 3"),
        (series(["1.234", "5.678"], "time;bytes", pattern="{};{}"), {"kind": "bytes"}, "`decimal_comma"),
        (series(VALUES, "time,in_bps,out_bps", pattern="{0},{1},{1}"), {}, "`size_column`"),
        (rows(), {"kind": "bytes"}, "`kind=packets`"),
        (
            rows(times=[*range(0, 3000, 60), *range(3000, 9000, 300)], sizes=[9] * 70),
            {"kind": "bytes"},
            "spacing changes",
        ),
        (series([9, 3, 8, 2, 7, 1, 6]), {"kind": "counter", "value_unit": "bytes"}, "no running total"),
    ],
)
def test_what_is_no_even_series_is_refused(refusal, text, options, words):
    assert words in refusal(text, **options)


def test_a_counter_wraps_at_32_bits_and_a_reset_leaves_a_slot_missing(read):
    readings = [2**32 - 2500, 2**32 - 1500, 2**32 - 300, 700, 1600, 2700, 40, 1040]
    reading = read(series(readings, "time,ifInOctets"))
    assert (reading.read_as.kind, values_of(reading)) == ("counter", [1000, 1200, 1000, 900, 1100, None, 1000])
    assert warned(reading, "wrapped at 32 bits 1 time") and warned(reading, "reset")


def test_a_64_bit_counter_keeps_every_byte(read):
    readings = [2**63 + 1, 2**63 + 8, 2**63 + 1009, 5, 16]
    assert values_of(read(series(readings, "time,ifHCInOctets"), kind="counter")) == [7, 1001, None, 11]


def test_a_late_or_lost_poll_of_a_counter_makes_no_false_peak(read):
    times = np.array([0, 300, 630, 900, 1500, 1800, 2100, 3600, 3900])
    reading = read(rows(header="time,octets", times=EPOCH_S + times, sizes=10 * times), kind="counter")
    assert values_of(reading) == [3000] * 7 + [None] * 5 + [3000]


def test_grafana_with_formatted_values(read):
    cells = ["5.1 Mb/s", "870 kb/s", "", "0 b/s", "1.5 MB/s", "800 mb/s"]
    text = "\ufeffsep=,\r\n" + rows("{},{}", '"Time","eth0"', [(EPOCH_S + 8 * at) * 1000 for at in range(6)], cells)
    assert values_of(read(text)) == [5.1e6, 870e3, None, 0, 12e6, 0.8]


def test_a_unit_in_its_own_column_is_applied(read):
    assert values_of(read(series(["5 Mb/s", "870 kb/s", "2 Mb/s"], None, 8, "{} {}"))) == [5e6, 870e3, 2e6]


def test_a_long_table_of_several_series_asks_for_one(read, refusal):
    text = series(VALUES, "Series;Time;Value", pattern="eth0;{};{}") + series([1, 2, 3, 4], None, pattern="eth1;{};{}")
    assert "`series`" in refusal(text, kind="bytes")
    assert "'eth0', 'eth1'" in refusal(text, kind="bytes", series="eth2")
    assert values_of(read(text, kind="bytes", series="eth1")) == [1, 2, 3, 4]
    assert values_of(read(text, kind="bytes", series="series=eth0")) == VALUES


@pytest.mark.parametrize("text", [samples.RRD_FETCH, samples.RRD_XML, samples.RRD_JSON])
def test_rrdtool_gives_rates_whose_time_ends_the_slot(read, refusal, text):
    assert "'traffic_in', 'traffic_out'" in refusal(text)
    assert "`value_unit`" in refusal(text, size_column="traffic_in")
    reading = read(text, size_column="traffic_in", value_unit="bytes")
    assert (values_of(reading), reading.trace.start_ns) == ([None, 90_000, 150_000], EPOCH_S * 10**9)
    assert reading.read_as.format == "rrdtool"


@pytest.mark.parametrize("text", [samples.CACTI, samples.CACTI.replace('","', ':","', 8)])
def test_cacti_names_its_unit_in_the_preamble(read, text):
    reading = read(text, size_column="Inbound")
    assert (values_of(reading), reading.trace.start_ns) == ([None, 90_000, 150_000], EPOCH_S * 10**9)


def test_prometheus_with_one_of_several_series(read, refusal):
    text = prometheus(
        ({"device": "eth0", "job": "edge"}, {0: "8", 1: "NaN", 2: "16", 4: "2.4e1"}),
        ({"device": "eth1", "job": "edge"}, {0: "0", 1: "8"}),
    )
    assert 'device="eth1"' in refusal(text)
    assert "fits 2" in refusal(text, series="edge")
    assert "`kind`" in refusal(text, series="eth0")
    for choice in ["eth0", "1", "device=eth0,job=edge", '{device="eth0"}']:
        reading = read(text, series=choice, kind="rate", value_unit="bits")
        assert (values_of(reading), reading.trace.slot_s) == ([15, None, 30, None, 45], 15)


def test_a_prometheus_counter_is_known_by_its_name_and_never_wraps(read):
    readings = dict(enumerate(map(str, [2**32 - 900, 2**32 - 500, 2**32 - 100, 50, 450])))
    text = prometheus(({"__name__": "node_network_receive_bytes_total"}, readings))
    assert values_of(read(text)) == [400, 400, None, 400]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (prometheus(), "no series"),
        (prometheus(({}, {0: "1"}))[:-9], "not valid JSON"),
        (prometheus(({}, {0: "1"})).replace("matrix", "vector"), "query_range"),
        ('{"status":"error","errorType":"bad_data","error":"parse error"}', "parse error"),
    ],
)
def test_a_prometheus_answer_without_a_series_says_why(refusal, text, words):
    assert words in refusal(text)


def test_cacti_in_another_language_is_known_by_its_preamble(read):
    text = samples.CACTI.replace("Vertical Label", "Vertikale Beschriftung").replace('"Date"', '"Datum"')
    assert values_of(read(text, size_column="Inbound")) == [None, 90_000, 150_000]


def test_rates_of_rrdtool_read_as_totals_are_pointed_out(read):
    assert warned(read(samples.RRD_FETCH, size_column="traffic_in", kind="bytes"), "rates per second")


@pytest.mark.parametrize(
    "content",
    [
        series(["8 kb/s", "", "4 b/s"], '"Time"\t"eth0"', step=60, pattern="{}000\t{}").encode("utf-16"),
        'sep=;\r\n"Series";"Time";"Value"\r\n'
        + "".join(f'"in";"2019-01-01T10:0{at}:00+01:00";{value}\r\n' for at, value in enumerate(["8,000", "null", 4])),
    ],
)
def test_grafana_for_excel_and_before_version_7(read, content):
    assert values_of(read(content, kind="rate", value_unit="bits", decimal_comma=False)) == [60_000, None, 30]


def test_a_counter_may_keep_the_type_that_snmpget_prints(read):
    assert values_of(read(series([10, 50, 70], "time,ifInOctets", pattern="{},Counter32: {}"))) == [40, 20]
