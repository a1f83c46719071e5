"""Rates and times as messages show them."""

from datetime import datetime, timedelta

from burstline.times import EPOCH

_FIRST_DATED_S, _LAST_DATED_S = 4.7e8, 4.7e9


def moment(time_s: float) -> datetime:
    """Times that count from zero fall in 1970."""
    return EPOCH + timedelta(seconds=min(max(time_s, -_LAST_DATED_S), _LAST_DATED_S))


def is_dated(time_s: float) -> bool:
    """Whether a time is one of the calendar, and not the seconds since a trace began."""
    return _FIRST_DATED_S <= time_s < _LAST_DATED_S


def time_words(time: datetime) -> str:
    if not is_dated(time.timestamp()):
        return f"{time.timestamp():g} s"
    return f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def rate_words(rate_bps: float) -> str:
    rounded = float(f"{rate_bps:.3g}")
    power = sum(rounded >= 1000**step for step in range(1, 6))
    return f"{rounded / 1000**power:g} {['', 'k', 'M', 'G', 'T', 'P'][power]}b/s"
