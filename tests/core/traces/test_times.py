"""Epochs, dates, zones and clock changes."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.core.traces.samples import packets_of, rows, values_of, warned

MOMENTS = [datetime(2023, 11, 16, 18, 15, 46, tzinfo=UTC), datetime(2023, 11, 17, 0, 0, 7, tzinfo=UTC)]
MOMENTS_NS = [int(moment.timestamp()) * 10**9 for moment in MOMENTS]


def times_of(read, texts, **options):
    return packets_of(read(rows('"{}",{}', times=texts, sizes=[100] * len(texts)), **options))[0]


@pytest.mark.parametrize(
    "texts",
    [
        ["1700000000.0000001", "1700000000.0000002"],
        ["1700000000,0000001", "1700000000,0000002"],
        ["1700000000000.0001", "1700000000000.0002"],
        ["1700000000000000.1", "1700000000000000.2"],
        ["1700000000000000100", "1700000000000000200"],
        ["1.7000000000000001e9", "1.7000000000000002e9"],
        ["2023-11-14 22:13:20.0000001", "2023-11-14 22:13:20.0000002"],
        ["2023-11-14T22:13:20.000000100Z", "2023-11-14T22:13:20.0000002Z"],
        ["2023-11-14T23:13:20,0000001+01:00", "2023-11-14T16:43:20.0000002-0530"],
        ["Nov 14, 2023 23:13:20.000000100 CET", "Nov 14, 2023 22:13:20.000000200 UTC"],
    ],
)
def test_epoch_times_100_ns_apart_stay_apart(read, texts):
    assert times_of(read, texts) == [1_700_000_000_000_000_100, 1_700_000_000_000_000_200]


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S%z", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M:%S +0000 UTC"],
        *["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M:%S", "%d.%m.%Y, %H:%M:%S", "%d-%m-%Y %H:%M:%S"],
        *["%d-%b-%Y %H:%M:%S", "%d %B %Y %H:%M:%S", "%B %d, %Y at %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT"],
        *["%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S UTC %Y", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ"],
    ],
)
def test_the_usual_spellings_of_dates(read, spelling):
    assert times_of(read, [moment.strftime(spelling) for moment in MOMENTS]) == MOMENTS_NS


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date,Time,Size", "%d/%m/%Y,%H:%M:%S,100"),
        ("Time;Size;Date", "%H:%M:%S;100;%Y-%m-%d"),
        ("timestamp size", "%Y-%m-%d %H:%M:%S 100"),
        (None, "%m/%d/%Y %I:%M:%S %p 100"),
    ],
)
def test_date_and_time_of_day_in_separate_columns(read, header, spelling):
    text = rows("{}", header, [moment.strftime(spelling) for moment in MOMENTS], [0, 0])
    assert packets_of(read(text)) == (MOMENTS_NS, [100, 100])


def test_times_of_day_pass_midnight(read):
    assert np.diff(times_of(read, ["23:59:58.5", "23:59:59.75", "00:00:01"])).tolist() == [1.25e9, 1.25e9]


def test_day_or_month_first_is_asked_until_a_date_anywhere_in_the_file_shows_it(read, refusal):
    early = [f"01/02/2024 10:{at // 60:02}:{at % 60:02}" for at in range(1500)]
    assert "`day_first=true`" in refusal(rows(times=early, sizes=[9] * 1500))
    february, january = (int(datetime(2024, *day, 10, tzinfo=UTC).timestamp()) * 10**9 for day in [(2, 1), (1, 2)])
    assert times_of(read, early, day_first=True)[0] == february
    assert times_of(read, [*early, "13/02/2024 10:00:00"])[0] == february
    assert times_of(read, [*early, "01/13/2024 10:00:00"])[0] == january


@pytest.mark.parametrize(
    "bad",
    ["2023-02-30 10:00:00", "2500-01-01 10:00:00", "2023-11-16 25:00:00", "2023-11-16 10:00:00Z", "01/02/2023 10:00"],
)
def test_an_impossible_or_unlike_date_is_a_bad_row(refusal, bad):
    assert refusal(rows(times=["2023-11-16 09:00:00", "2023-11-16 09:00:01", bad], sizes=[9] * 3)).startswith("Line 4:")


def local_series(start, step_minutes=15, slots=24):
    moments = [
        (start + timedelta(minutes=step_minutes * at)).astimezone(ZoneInfo("Europe/Berlin")) for at in range(slots)
    ]
    return [f"{moment:%Y-%m-%d %H:%M:%S},{1000 + at * 7 % 24}" for at, moment in enumerate(moments)]


AUTUMN, SPRING = datetime(2023, 10, 28, 22, tzinfo=UTC), datetime(2023, 3, 25, 22, tzinfo=UTC)
IN_ORDER = [1000 + at * 7 % 24 for at in range(24)]


@pytest.mark.parametrize("step_minutes", [15, 60])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("start", [AUTUMN, SPRING])
def test_a_zone_makes_clock_changes_exact(read, start, newest_first, step_minutes):
    lines = local_series(start, step_minutes)[:: -1 if newest_first else 1]
    reading = read("\n".join(lines), kind="bytes", time_zone="Europe/Berlin")
    assert (values_of(reading), reading.trace.start_ns, reading.warnings) == (IN_ORDER, start.timestamp() * 10**9, [])


@pytest.mark.parametrize("step_minutes", [15, 60])
def test_without_a_zone_a_repeated_hour_is_unfolded_and_reported(read, step_minutes):
    reading = read("\n".join(local_series(AUTUMN, step_minutes)), kind="bytes")
    assert values_of(reading) == IN_ORDER
    assert warned(reading, "repeated")


def test_without_a_zone_a_skipped_hour_is_missing_and_reported(read):
    reading = read("\n".join(local_series(SPRING)), kind="bytes")
    assert reading.trace.missing_slots == 4
    assert warned(reading, "skipped")


def test_a_time_that_the_zone_skipped_is_refused(refusal):
    assert "skipped" in refusal("2023-03-26 02:30:00,5\n", time_zone="Europe/Berlin")


def test_skipping_every_row_leaves_a_clear_refusal(refusal):
    assert "No row could be read" in refusal("2024-01-31 10:00,-5\n", time_zone="UTC", skip_bad_rows=True)


def test_one_wild_time_is_pointed_out(read):
    times = ["0.0", *(f"{1_700_000_000 + at / 7:.3f}" for at in range(30))]
    assert warned(read(rows(times=times, sizes=[9] * 31)), "One silence")


@pytest.mark.parametrize(
    "spell",
    [
        lambda when: when.isoformat(),
        lambda when: when.isoformat(timespec="microseconds").replace(".", ","),
        lambda when: f"{when.day}/{when.month}/{when.year} {when.hour}:{when:%M:%S.%f %z}",
        lambda when: f"{when:%b %d, %Y} {when.hour % 12 or 12}:{when:%M:%S.%f %p %Z}",
    ],
)
def test_many_rows_to_a_minute_keep_their_times_as_the_spelling_shifts(read, refusal, spell):
    # Dense stretches across the end of summer time, 10 o'clock, noon and the end of a month.
    starts = [datetime(2023, 10, *rest, 59, 30, tzinfo=UTC) for rest in ((29, 0), (29, 8), (29, 10), (31, 22))]
    instants = [start + timedelta(milliseconds=25 * at) for start in starts for at in range(2500)]
    lines = [f"{spell(when.astimezone(ZoneInfo('Europe/Berlin')))};100\n" for when in instants]
    expected = [round(when.timestamp() * 1000) * 10**6 for when in instants]
    assert packets_of(read("time;size\n" + "".join(lines)))[0] == expected
    lines[100] = lines[100].replace(":32", ":+2")
    assert "Line 102" in refusal("time;size\n" + "".join(lines))
