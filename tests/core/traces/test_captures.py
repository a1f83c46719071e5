"""pcap and pcapng, against their specifications and Wireshark's tools."""

import json
import shutil
import struct
import subprocess
from decimal import Decimal

import numpy as np
import pytest

from burstline.traces import source
from burstline.traces.exporting import write_trace
from tests.core.traces.samples import SIZES, TIMES_NS, Pcapng, packets_of, pcap, warned
from tests.shared_files import shared_path, unavailable


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("tick_ns", [1, 1000])
def test_random_pcap_files_give_times_and_lengths_on_the_wire(read, monkeypatch, order, tick_ns):
    rng = np.random.default_rng(tick_ns)
    monkeypatch.setattr(source, "CHUNK_BYTES", 997)
    times = (4 * 10**18 + np.cumsum(rng.integers(0, 10**6, 300)) * tick_ns).tolist()
    sizes = rng.integers(1, 9000, 300).tolist()
    assert packets_of(read(pcap(times, sizes, order, tick_ns, captured=1501))) == (times, sizes)


@pytest.mark.parametrize("seed", range(8))
def test_random_pcapng_files_with_sections_interfaces_and_unknown_blocks(read, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(source, "CHUNK_BYTES", int(rng.integers(20, 3000)))
    capture, expected = Pcapng(), []
    for _ in range(3):
        capture.section(rng.choice(["<", ">"]))
        clocks = [(int(rng.choice([0, 3, 6, 9, 12, 0x8A, 0x9E])), int(rng.integers(-999, 10**9))) for _ in range(3)]
        for resolution, offset_s in clocks:
            capture.interface(None, resolution, offset_s).block(0xBAD, rng.bytes(rng.integers(50)))
        for number, size in rng.integers([0, 15], [3, 9000], (20, 2)).tolist():
            resolution, offset_s = clocks[number]
            per_s = 2 ** (resolution - 128) if resolution > 127 else 10**resolution
            ticks = int(rng.integers(10**6 * per_s))
            capture.packet(number, ticks, size, obsolete=rng.random() < 0.2)
            expected.append((ticks * 10**9 // per_s + offset_s * 10**9, size))
    assert list(zip(*packets_of(read(capture.data)), strict=True)) == sorted(expected, key=lambda packet: packet[0])


def test_an_option_picks_the_interface_and_merging_is_reported(read, refusal):
    data = Pcapng().interface("eth0").interface("eth1").packet(0, 1, 100).packet(1, 2, 200).data
    assert warned(read(data), "`interface`")
    for choice in ["eth1", "1", 1]:
        assert packets_of(read(data, interface=choice)) == ([2000], [200])
    assert "1 'eth1' (1 packet)" in refusal(data, interface="eth7")


def test_a_capture_cut_anywhere_keeps_what_is_whole(read):
    for data, record in [(pcap(TIMES_NS, SIZES), 30), (five_packet_pcapng(), 48)]:
        for cut in range(1, record):
            reading = read(data[:-cut])
            assert packets_of(reading) == (TIMES_NS[:4], SIZES[:4])
            assert warned(reading, "cut off")


def five_packet_pcapng():
    capture = Pcapng().interface()
    for time_ns, size in zip(TIMES_NS, SIZES, strict=True):
        capture.packet(0, time_ns // 1000, size)
    return capture.data


@pytest.mark.parametrize(
    "data",
    [
        pcap(TIMES_NS, SIZES) + struct.pack("<IIII", 1300, 0, 2**31, 60) + bytes(99),
        pcap(TIMES_NS, SIZES) + bytes(64),
        five_packet_pcapng() + struct.pack("<III", 6, 0, 0),
        five_packet_pcapng() + Pcapng().packet(0, 1, 100).data,
        five_packet_pcapng() + Pcapng().interface().packet(0, 2**64 - 1, 100).data,
    ],
    ids=["length", "zeros", "empty block", "no interface", "far time"],
)
def test_damage_is_refused_unless_the_packets_before_it_are_asked_for(read, refusal, data):
    assert "damaged at byte" in refusal(data)
    assert packets_of(read(data, skip_bad_rows=True)) == (TIMES_NS, SIZES)


def test_a_capture_has_no_other_kind_and_no_use_for_packet_bytes(read, refusal):
    assert "Leave out `kind`" in refusal(pcap(TIMES_NS, SIZES), kind="counts")
    assert "is pcap, not parquet" in refusal(pcap(TIMES_NS, SIZES), format="parquet")
    assert "no whole packet" in refusal(pcap([], []))
    assert warned(read(five_packet_pcapng(), format="pcap", packet_bytes=9), "`packet_bytes` was not used")


def test_the_formats_own_test_files_agree_with_tshark(read, refusal):
    folder = shared_path("traces/pcapng")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        data, untimed = (folder / name).read_bytes(), expected["without_timestamp"]
        if expected["packets"] == untimed:
            assert "holds no packet" in refusal(data), name
            continue
        reading = read(data)
        assert (reading.trace.packets + untimed, reading.read_as.without_timestamp) == (expected["packets"], untimed)
        assert (
            reading.trace.total_bytes < expected["bytes"] if untimed else reading.trace.total_bytes == expected["bytes"]
        )


def tool(*command):
    if not shutil.which(command[0]):
        unavailable(f"{command[0]} is not installed")
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def test_captures_agree_with_capinfos_whoever_wrote_them(read, tmp_path):
    rng = np.random.default_rng(0)
    times = (1_700_000_000 * 10**9 + np.cumsum(rng.integers(1, 10**7, 200))).tolist()
    first = tmp_path / "first"
    first.write_bytes(pcap(times, rng.integers(60, 1519, 200).tolist(), tick_ns=1, captured=99))
    paths = [first, tmp_path / "exported", tmp_path / "merged"]
    write_trace(read(first.read_bytes()).trace, paths[1], "pcap")
    for format in ["pcapng", "pcap", "modpcap"]:
        paths.append(tmp_path / format)
        tool("editcap", "-F", format, "-s", 40, "-t", 0.5, first, paths[-1])
    tool("mergecap", "-I", "none", "-w", paths[2], first, tmp_path / "pcap")
    for path, line in zip(paths, tool("capinfos", "-TrcdaeSM", *paths).splitlines(), strict=True):
        packets, size, start_s, end_s = map(Decimal, line.split("\t")[1:])
        trace = read(path.read_bytes()).trace
        assert (trace.packets, trace.total_bytes) == (packets, size)
        assert trace.times_ns[[0, -1]].tolist() == [start_s * 10**9, end_s * 10**9]
