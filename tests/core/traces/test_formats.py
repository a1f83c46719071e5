"""Parquet, workbooks, JSON, ns-2, server logs, and the shared real traces."""

import io
import json
from datetime import UTC, datetime, time, timedelta

import numpy as np
import polars as pl
import pytest

from burstline.traces.readers import parquet_trial
from tests.core.traces import samples
from tests.core.traces.samples import SIZES, TIMES, TIMES_NS, packets_of, rows, values_of, workbook
from tests.shared_files import reference, shared_path

EPOCH_NS = [1_700_000_000 * 10**9 + time_ns for time_ns in TIMES_NS]


def parquet(**columns):
    file = io.BytesIO()
    pl.DataFrame(columns).write_parquet(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pl.Series(TIMES), TIMES_NS),
        (pl.Series(TIMES).cast(pl.Float64), TIMES_NS),
        (pl.Series(TIMES).cast(pl.Decimal(18, 6)), TIMES_NS),
        (pl.Series(TIMES_NS).cast(pl.Duration("ns")), TIMES_NS),
        (pl.Series(TIMES_NS).cast(pl.Time), TIMES_NS),
        (pl.Series(EPOCH_NS), EPOCH_NS),
        (pl.Series([time_ns / 10**9 for time_ns in EPOCH_NS]), EPOCH_NS),
        (pl.Series(EPOCH_NS).cast(pl.Datetime("ns")), EPOCH_NS),
        ((pl.Series(EPOCH_NS) // 1000).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone("Asia/Tokyo"), EPOCH_NS),
    ],
    ids=lambda each: str(getattr(each, "dtype", "")),
)
def test_parquet_with_any_type_of_time(read, times, expected):
    data = parquet(tags=[[1]] * 5, time=times, length=pl.Series(SIZES, dtype=pl.UInt16), ok=[True] * 5)
    assert packets_of(read(data)) == (expected, SIZES)


def test_parquet_faults_are_named(refusal):
    assert refusal(parquet(time=[0.1, 0.2, 0.4], size=[5, None, 7])).startswith("Row 2:")
    assert "Parquet" in refusal(parquet(time=[0.1], size=[5])[:-20])


def test_a_workbook_with_a_title_and_a_sheet_of_notes(read):
    cells = [[], ["Link 7"], [], ["Time", "Size"], *zip(map(float, TIMES), SIZES, strict=True)]
    reading = read(workbook(notes=[["Ask ops"]], data=cells))
    assert (packets_of(reading), reading.read_as.sheet, reading.read_as.first_row) == ((TIMES_NS, SIZES), "data", 5)


def test_a_workbook_of_dates_on_several_sheets(read, refusal):
    start = datetime(2024, 2, 1)
    moments = [start + timedelta(minutes=5 * at) for at in range(4)]
    whole = [["When", "Bytes"], *([moment, 10**10 + at % 2] for at, moment in enumerate(moments))]
    split = [["Date", "Time", "Bytes"], *([start, time(0, 5 * at), 10**10 + at % 2] for at in range(4))]
    data = workbook(whole=whole, split=split, bad=[*whole, [moments[0], "lots"]])
    assert "`sheet`" in refusal(data)
    assert refusal(data, sheet="bad").startswith("Row 6:")
    for sheet in ["Whole", "2"]:
        reading = read(data, sheet=sheet)
        assert (values_of(reading), reading.trace.slot_s) == ([10**10, 10**10 + 1] * 2, 300)
        assert reading.trace.start_ns == start.replace(tzinfo=UTC).timestamp() * 10**9


@pytest.mark.parametrize(
    "text",
    [
        rows('{{"ts": {}, "len": {}, "src": "a:1"}}', None),
        rows('{{"frame": {{"time": "{}", "len": ["{}"]}}}}', None, end="\r\n\r\n"),
        rows("[{}, {}]", None),
        "[" + rows('{{"time": {}, "size": {}}}', None, end=",\n").rstrip(",\n") + "]",
        json.dumps({"link": 7, "rows": list(zip(TIMES, SIZES, strict=True))}, indent=2),
        json.dumps({"times": TIMES, "sizes": SIZES}),
    ],
)
def test_json_lines_and_json(read, text):
    assert packets_of(read(text)) == (TIMES_NS, SIZES)


@pytest.mark.parametrize("seed", range(3))
def test_random_json_lines_keep_every_nanosecond(read, seed):
    rng = np.random.default_rng(seed)
    times, sizes = (EPOCH_NS[0] + np.cumsum(rng.integers(1, 200, 99))).tolist(), rng.integers(0, 9000, 99).tolist()
    texts = [f"{each // 10**9}.{each % 10**9:09}" for each in times]
    assert packets_of(read(rows('{{"bytes": {1}, "time": {0}}}', None, texts, sizes))) == (times, sizes)


@pytest.mark.parametrize("bad", ['{"ts": 0.3, "len"', '{"ts": 0.3}', '{"ts": 0.3, "len": true}', "[" * 5000])
def test_a_bad_json_line_is_named(read, refusal, bad):
    text = rows('{{"ts": {}, "len": {}}}', None) + bad
    assert refusal(text).startswith("Line 6:")
    assert packets_of(read(text, skip_bad_rows=True)) == (TIMES_NS, SIZES)


def test_ns2_takes_one_event_on_one_link(read, refusal):
    assert "0-2 (2), 2-3 (1)" in refusal(samples.NS2)
    assert packets_of(read(samples.NS2, link="0-2")) == ([1_843_750_000, 1_845_660_000], [210, 1040])
    assert read(samples.NS2, event="drop").read_as.link == "2-3"
    assert refusal(samples.NS2 + "+ 1.9 0 2 cbr\n", link="0-2").startswith("Line 8:")
    assert "wireless" in refusal("s 10.000000000 _0_ AGT  --- 0 cbr 512 [0 0 0 0] ------- [0:0 1:0 32 0]\n")


def test_random_ns2_events_are_filtered_exactly(read):
    rng = np.random.default_rng(0)
    events = [
        (rng.choice(list("+-rd")), 1000 * at + 7, *rng.integers(0, 2, 2), rng.integers(40, 1500)) for at in range(400)
    ]
    text = "".join(f"{e} {us / 1e6} {a} {b} tcp {size} ------- 1 0.0 1.0 5 6\n" for e, us, a, b, size in events)
    expected = [(1000 * us, size) for event, us, a, b, size in events if (event, a, b) == ("r", 1, 0)]
    assert list(zip(*packets_of(read(text, event="receive", link="1-0")), strict=True)) == expected


def test_a_server_log_gives_the_times_and_sizes_of_replies(read, refusal):
    start_s = int(datetime(1995, 7, 1, 4, tzinfo=UTC).timestamp())
    assert packets_of(read(samples.ACCESS_LOG)) == ([(start_s + s) * 10**9 for s in (1, 6, 9)], [6245, 0, 4085])
    assert refusal(samples.ACCESS_LOG + "d.exam").startswith("Line 4:")


def test_the_shared_packet_traces_agree_with_the_reference(read):
    for name, expected in reference("replay.json").items():
        trace = read(shared_path(f"traces/{name}").read_bytes(), **expected["upload"]).trace
        found = {"packets": trace.packets, "bytes": trace.total_bytes, "duration_s": trace.duration_s}
        assert found == {key: expected.get(key, value) for key, value in found.items()}


def test_the_shared_files_without_options_are_read_or_ask_one_question(read, refusal):
    gaps, azure, ec2 = (
        shared_path(f"traces/{name}").read_bytes()
        for name in ["bellcore-aug89-gaps.txt.gz", "azure-llm-conv.csv", "ec2-network-in.csv"]
    )
    assert read(gaps).trace.packets == 1_000_000
    assert "'ContextTokens', 'GeneratedTokens'? Give it as `size_column`" in refusal(azure)
    assert "`kind`" in refusal(ec2)
    series = read(ec2, kind="bytes").trace
    assert (series.slot_s, series.values.size, series.missing_slots) == (300, 4034, 2)


def test_parquet_that_aborts_its_decoder_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(parquet_trial, "_TRIAL", "import os; os.abort()")
    assert "damaged" in refusal(parquet(time_ns=TIMES_NS, size=SIZES))
