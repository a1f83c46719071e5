"""Counters that fall: wraps at 32 or 64 bits, and resets.

A rise is x′ − x from one reading to the next. After a fall it is `top` − x + x′, where `top` is 2^bits, if the link's
other rates could have filled that room. Otherwise the counter was reset, and the rise is unknown. The test is our own.
"""

import numpy as np

from burstline.arrays import Floats
from burstline.errors import InputError
from burstline.times import DAY_S
from burstline.traces.source import Source, counted
from burstline.traces.tables.grid import Samples
from burstline.traces.wording import rate_words

# A full 100 Mb/s link fills 87% of a 32-bit counter in five minutes.
_NEARLY_FULL = 0.88


def wraps_often(values: Floats, top: float) -> bool:
    """Then the steps that hold a wrap are the busier ones, and the others understate the traffic."""
    return bool(values.size > 20 and np.mean(np.diff(values) < 0) > 0.1 and top / 2 < values.max() < top)


def check_falls(source: Source, samples: Samples, factor: float, row_word: str) -> None:
    """Refuse values that fall too often to be a counter that can be followed."""
    rises, top = np.diff(samples.values), 2.0**32 * factor
    fell = rises < 0
    if fell.sum() > 2 and fell.mean() > 0.3 and samples.values.max() < top / 2:
        raise InputError(
            f"The values fall {fell.sum():,} times, first at {row_word.lower()} {samples.rows[1:][fell][0]}, "
            "so they are no running total. Check `kind`."
        )
    if fell.mean() <= 0.1 or samples.values.max() >= top or source.options.keep_glitches:
        return
    interval_s = np.median(np.diff(samples.times_ns)) / 1e9
    if not _could_fill(source, interval_s, top):
        return
    # As the traffic passes one whole turn of the counter, what shows of it drops from nearly all to nearly none.
    sound = (samples.values[1:] > 0) & (samples.values[:-1] > 0) & ~(np.diff(samples.uptimes) < 0)
    turns = (rises % top / top)[sound]
    beside = np.minimum(np.append(turns[1:], 1), np.append(1, turns[:-1]))
    passes = (turns > _NEARLY_FULL) & (turns - beside > 0.55)
    if passes.sum() >= max(3 if turns.size >= 50 else 2, 0.003 * turns.size):
        raise InputError(
            f"This 32-bit counter wraps too often to give the rate: readings {interval_s:g} s apart can show at most "
            f"{rate_words(8 * top / interval_s)}, and the traffic passes that. Poll the 64-bit counter (ifHCInOctets, "
            "ifHCOutOctets), or poll more often. If the values are no running total, give `kind`."
        )


def unwrapped_rises(
    source: Source, samples: Samples, top: float, wraps: bool, bits: int, row_word: str, hidden_turns: str | None
) -> Floats:
    """The rise from each reading to the next; NaN across a reset. `hidden_turns` is as in `Scheme`."""
    lost, intervals_s = np.diff(samples.lost_digits), np.diff(samples.times_ns) / 1e9
    rises = np.diff(samples.values) + lost
    fell = rises < 0
    # sysUpTime itself wraps after 497 days, while a 64-bit counter climbs on.
    restarted = (np.diff(samples.uptimes) < 0) & (fell | (bits == 32))
    wrapped = fell & ~restarted & wraps
    if wrapped.any():
        wrapped &= _could_wrap(samples.values, rises, intervals_s, top)
        rises[wrapped] = (top - samples.values[:-1] + samples.values[1:] + lost)[wrapped]
    reset = (fell & ~wrapped) | restarted
    rises[reset] = np.nan
    for found, what in ((wrapped, f"wrapped at {bits} bits"), (reset, "was reset")):
        if found.any():
            first = samples.rows[1:][found][0]
            source.warn(f"The counter {what} {counted(int(found.sum()), 'time')}, first at {row_word.lower()} {first}.")
    if wrapped.any() and bits == 32 and hidden_turns:
        _may_understate(source, f" {hidden_turns}.")
    elif wrapped.any() and _could_fill(source, np.median(intervals_s), top):
        _warn_of_hidden_turns(source, rises / intervals_s, intervals_s, top, wraps_often(samples.values, top))
    return rises


def _could_fill(source: Source, interval_s: float, top: float) -> bool:
    return bool((source.options.port_speed_bps or np.inf) / 8 * interval_s > top)


def _warn_of_hidden_turns(source: Source, rates: Floats, intervals_s: Floats, top: float, often: bool) -> None:
    speed_bps, usual_s = source.options.port_speed_bps, np.median(intervals_s)
    most = rate_words(8 * top / usual_s)
    if speed_bps or np.nanmax(rates) * usual_s > top / 2 or (often and not _has_daily_swing(rates, intervals_s)):
        advice = "" if speed_bps else f" If the port is no faster than {most}, give its speed as `port_speed_bps`."
        _may_understate(source, advice)
    elif often:
        source.warn(
            f"Readings {usual_s:g} s apart cannot show more than {most} on this counter. "
            "If the link is faster than that, poll a 64-bit one."
        )


def _may_understate(source: Source, more: str) -> None:
    source.decide(may_understate=True)
    source.warn(f"The counter may wrap more than once between readings, which hides traffic. Poll a 64-bit one.{more}")


def _has_daily_swing(rates: Floats, intervals_s: Floats) -> bool:
    """Steady traffic can hide between two whole turns. Traffic that rises and falls with the day would cross one."""
    known = rates[~np.isnan(rates)]
    if intervals_s.sum() < 0.95 * DAY_S or known.size < 24:
        return False
    parts = np.array_split(known, min(round(intervals_s.sum() / 7200), known.size))
    means = [part.mean() for part in parts]
    return bool(max(means) > 1.5 * min(means))


def _could_wrap(values: Floats, rises: Floats, intervals_s: Floats, top: float) -> np.ndarray:
    """Whether the traffic seen elsewhere could have filled the room that was left in the counter."""
    room, after = top - values[:-1], values[1:]
    needed = np.where(rises < 0, room + after, rises) / intervals_s
    rates = needed[rises >= 0]
    if wraps_often(values, top):
        highest = max(rates.max(initial=0.0), np.quantile(needed, 0.95))
    elif rates.size < 3:
        return room <= np.maximum(top / 8, 2 * rates.max(initial=0.0) * intervals_s)
    else:
        highest = rates.max()
    # A reset that is taken for a wrap would be the series' peak, and would stand alone.
    beside = np.maximum(np.append(needed[1:], 0), np.append(0, needed[:-1]))
    fits = (needed <= np.maximum(1.25 * highest, 1.5 * beside)) | (room <= after / 4)
    return fits & (room <= 2 * highest * intervals_s)
