import json

import numpy as np
import pytest

from burstline import Buffer, SlotSeries, solve_queue
from burstline.traces.exporting import write_trace
from tests.core.planning.traffic import bursty

QUESTION = ["--buffer", "30kB", "--max-loss", "1%", "--method", "poisson", "--capacity", "1Gbps", "--skip-bad-rows"]


def test_counters_give_a_lower_bound_until_a_capture_is_added(embedded, tmp_path):
    rows = [f"2024-07-01 {slot // 12:02}:{slot % 12 * 5:02}:00,{3e8 + 1e6 * (slot % 7):.0f}\n" for slot in range(200)]
    (tmp_path / "link.csv").write_text("".join(["time,bytes\n", *rows[:50], "broken,row\n", *rows[50:]]))
    write_trace(bursty(30_000), tmp_path / "minute.pcap", "pcap")
    common = ["burstline", "plan", tmp_path / "link.csv", *QUESTION, "--server", embedded.url]

    report = tmp_path / "reports" / "weekly" / "link.html"
    printed = embedded.command(*common, "--report", report)
    text = " ".join(printed.stdout.split())
    assert printed.returncode == 0 and "needs at least" in text and "--bursts" in text
    assert "column 'bytes'" in text and "Skipped 1 bad row" in text and "Skipped 1 bad row" in report.read_text()

    made = json.loads(
        embedded.command(*common, "--bursts", tmp_path / "minute.pcap", "--json", "--time-zone", "Asia/Tokyo").stdout
    )
    assert (made["meets_target"], made["lower_bound"], made["readings"][0]["name"]) == (True, False, "link.csv")
    assert made["capacity_bps"] > 2 * made["counters_only_bps"] and "Skipped 1 bad row" in made["warnings"][0]
    assert made["traffic"]["start"] == "2024-07-01T00:00:00+09:00"


@pytest.mark.parametrize(("column", "most_packets"), [("bytes", 6), ("size_bytes", 6), ("size_bytes", 60)])
def test_byte_counts_that_could_pass_for_packets_are_a_capture_of_slots(embedded, tmp_path, column, most_packets):
    rng = np.random.default_rng(0)
    counts = 1500 * rng.integers(1, most_packets, 3000) * (rng.random(3000) < (0.2 if most_packets == 6 else 1))
    (tmp_path / "ms.csv").write_text(f"time_s,{column}\n" + "".join(f"{i / 1000},{n}\n" for i, n in enumerate(counts)))
    total = round(counts.mean() * 300_000)
    (tmp_path / "link.csv").write_text("time_s,bytes\n" + "".join(f"{300 * i},{total}\n" for i in range(12)))
    capacity_bps = round(1.3 * 8 * total / 300)
    link = ["--capacity", f"{capacity_bps}bps", "--buffer", "10kB", "--json", "--server", embedded.url]
    printed = embedded.command("burstline", "queue", tmp_path / "link.csv", "--bursts", tmp_path / "ms.csv", *link)
    series, capture = SlotSeries(np.full(12, total), 300, "bytes"), SlotSeries(counts, 1e-3, "bytes")
    expected = solve_queue(series, capacity_bps, Buffer(buffer_bytes=10_000), bursts=capture)
    assert json.loads(printed.stdout)["loss_ratio"] == pytest.approx(expected.loss_ratio)
    assert "read as the bytes in each slot" in printed.stderr
