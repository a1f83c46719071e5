"""Local clocks: midnight, time zones, and the hours that summer time repeats or skips.

Each function mends an array of times in place, in the order of the file's rows.
"""

import numpy as np
import polars as pl

from burstline.arrays import Ints
from burstline.errors import InputError
from burstline.traces.source import Source
from burstline.traces.tables.units import TIME_UNIT_NS

_MINUTE, _HOUR, _DAY = TIME_UNIT_NS["min"], TIME_UNIT_NS["h"], TIME_UNIT_NS["d"]
_BLOCK_ROWS = 1 << 21


def shown_time(time_ns: int) -> str:
    return str(np.datetime64(int(time_ns) // 10**9, "s")).replace("T", " ")


def mend_times_of_day(source: Source, times: Ints) -> None:
    times = _oldest_first(times)
    steps = np.diff(times)
    days = (steps < -_DAY // 2).astype(np.int8)
    if days.any():
        # A row from just before midnight that comes late steps forward by as much.
        times[1:] += np.cumsum(days - (steps > _DAY - _MINUTE), dtype=np.int64) * _DAY
        source.warn("The times have no dates; each step back of over 12 hours was read as passing midnight.")


def mend_local_dates(source: Source, times: Ints) -> None:
    times = _oldest_first(times)
    step = int(np.median(np.diff(times[:1000]))) if times.size > 1 else 0
    if zone := source.options.time_zone:
        _to_utc(times, zone, step)
        source.decide(time_zone=zone)
    elif step <= _HOUR:
        _report_clock_changes(source, times, step)


def _oldest_first(times: Ints) -> Ints:
    steps = np.diff(times[:1000])
    return times[::-1] if np.count_nonzero(steps < 0) > max(2 * int(np.count_nonzero(steps > 0)), 1) else times


def _to_utc(times: Ints, zone: str, step: int) -> None:
    twice, later = [], []
    for start in range(0, times.size, _BLOCK_ROWS):
        block = times[start : start + _BLOCK_ROWS]
        earliest, latest = (_in_zone(block, zone, side) for side in ("earliest", "latest"))
        if earliest.has_nulls():
            skipped = shown_time(block[earliest.is_null().arg_true()[0]])
            raise InputError(f"The clocks of {zone} skipped {skipped}, and the file has that time. Check `time_zone`.")
        twice.append(start + (earliest != latest).arg_true().to_numpy().astype(np.int64))
        later.append(latest.filter(earliest != latest).to_numpy())
        block[:] = earliest.to_numpy()
    rows, second = np.concatenate(twice), np.concatenate(later)
    # Within each night's repeated hour, the second pass begins where the clock steps back.
    for night in np.split(np.arange(rows.size), np.flatnonzero(np.abs(np.diff(second)) > _DAY) + 1):
        steps = np.diff(second[night])
        if steps.size and steps.min() <= 0 and steps.min() - step <= -25 * _MINUTE:
            after = night[np.argmin(steps) + 1 :]
            times[rows[after]] = second[after]
        elif steps.size and step >= 0:
            # Rows that were sorted by the clock have the two passes interleaved.
            again = night[1:][steps == 0] if (steps[::2] == 0).all() and (steps[1::2] > 0).all() else night[:0]
            times[rows[again]] = second[again]


def _in_zone(times: Ints, zone: str, side: str) -> pl.Series:
    local = pl.Series(times.copy()).cast(pl.Datetime("ns"))
    try:
        return local.dt.replace_time_zone(zone, ambiguous=pl.Series([side]), non_existent="null").to_physical()
    except pl.exceptions.PolarsError:
        raise InputError(f"The rules of {zone} are not known. Give a `time_zone` such as Europe/Lisbon.") from None


def _report_clock_changes(source: Source, times: Ints, step: int) -> None:
    for start in range(0, times.size - 1, _BLOCK_ROWS):
        jumps = np.diff(times[start : start + _BLOCK_ROWS + 1]) - step
        near_an_hour = np.flatnonzero(np.abs(np.abs(jumps) - _HOUR) <= 5 * _MINUTE)
        for at in start + near_an_hour[:1000]:
            _report_clock_change(source, times, int(at), step)


def _report_clock_change(source: Source, times: Ints, at: int, step: int) -> None:
    # Earlier mends have moved these by whole hours, which the wide night allows for.
    when = shown_time(times[at + 1])
    if int(when[5:7]) not in (3, 4, 9, 10, 11) or int(when[11:13]) not in (23, 0, 1, 2, 3, 4):
        return
    around = np.diff(times[max(at - 2, 0) : at + 4]) - step
    if np.count_nonzero(np.abs(around) > 30 * _MINUTE) > 1:
        return
    if times[at + 1] - times[at] > step:
        source.warn(
            f"An hour is missing before {when}. If the clocks skipped it for summer (daylight saving) time, "
            "give `time_zone`."
        )
    else:
        times[at + 1 :] += _HOUR
        source.warn(
            f"The clock goes back to {when} and an hour is repeated, as when summer (daylight saving) time ends. "
            "The later rows were moved on by an hour; give `time_zone` to be exact."
        )
