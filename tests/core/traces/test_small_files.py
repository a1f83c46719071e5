"""Files of a few rows, typed by hand, in which there is little to tell the layout from."""

import struct

import pytest

from tests.core.traces.samples import packets_of, rows, warned


@pytest.mark.parametrize("header", [None, "time{}size"])
@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
@pytest.mark.parametrize(
    ("times_s", "sizes"),
    [
        ([0, 1], [100, 200]),
        ([0, 0, 0], [500, 500, 500]),
        ([0, 0, 0, 0], [100, 1500, 64, 100]),
        ([0, 0, 1, 1000], [100, 100, 100, 100]),
        ([0, 100, 250], [100, 200, 300]),
        ([1, 2, 3, 4, 5], [1, 2, 3, 4, 5]),
    ],
)
def test_whole_seconds_and_sizes(read, header, delimiter, times_s, sizes):
    reading = read(rows(f"{{}}{delimiter}{{}}", header and header.format(delimiter), times_s, sizes))
    assert packets_of(reading) == ([time_s * 10**9 for time_s in times_s], sizes)
    assert warned(reading, "read as seconds")
    assert warned(reading, "same time") == (times_s[-1] == 0)


@pytest.mark.parametrize("options", [{"kind": "gaps"}, {"packet_bytes": 100}, {"decimal_comma": True}])
def test_options_tell_gaps_with_decimal_commas_from_a_burst(read, options):
    assert packets_of(read("0,500\n0,250\n0,500\n", **options))[0] == [0, 500_000_000, 750_000_000, 1_250_000_000]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("time,size\n0,100\n1\n2,100\n", {}, "Line 3"),
        ("time,size,protocol\n0.1,1,500,tcp\n0.2,64,udp\n0.3,70,udp\n", {}, "Line 2"),
        ("time,size\n0,100\n20000,100\n45000,100\n", {}, "`time_unit`"),
        ("time,size\n1.70001E+12,100\n1.70001E+12,64\n1.70002E+12,70\n", {}, "rounded"),
        ("time,size\nJan 15 10:00:00,100\nJan 15 10:00:01,100\n", {}, "not a date"),
        ("time,size\n24-01-15 23:59:59,100\n24-01-16 00:00:01,100\n", {}, "year of two digits"),
        ("time,traffic\n0,5 Mo\n300,7 Mo\n600,6 Mo\n", {}, "'traffic'"),
        ("Time,eth0\n0,5.5%\n300,7%\n600,6%\n", {}, "'eth0'"),
        (struct.pack("<4I", 0, 100, 1000, 1500), {"format": "ns2"}, "little-endian"),
        ("time,size\n0,100\n", {"format": "jsonl"}, "Check `format`"),
        ("time,size\n0,100\n", {"format": "erf"}, "'pcap', 'pcapng'"),
    ],
)
def test_what_could_be_misread_is_refused(refusal, content, options, words):
    assert words in refusal(content, **options)


def test_slots_that_could_be_packets_are_pointed_out(read):
    assert warned(read("time_s,bytes\n0,100\n10,1500\n20,300\n"), "`kind=packets`")
    assert not read("time_s,bytes\n0,100\n10,150000\n20,300\n").warnings


@pytest.mark.parametrize("name", ["CSV", "tsv", "txt", "text", "grafana", "cacti", "wireshark", "tshark", "auto"])
def test_other_names_of_a_format_or_a_unit(read, name):
    read_as = read("0\t100\n1\t200\n", format=name, time_unit="µs").read_as
    assert (read_as.format, read_as.time_unit) == ("csv", "us")


def test_ndjson_is_json_lines(read):
    assert read('{"t": 0.5, "size": 1}\n{"t": 0.7, "size": 2}\n', format="ndjson").read_as.format == "jsonl"
