"""Units of traffic and of time, as they stand in an option, in a cell or in a column's name."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from burstline.times import DAY_S, HOUR_S
from burstline.traces.options import TimeUnit
from burstline.traces.slots import Unit

TIME_UNIT_NS: dict[TimeUnit, int] = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
TIME_UNIT_NS |= {"min": 60 * 10**9, "h": HOUR_S * 10**9, "d": DAY_S * 10**9}
_TIME_WORDS: dict[TimeUnit, str] = {
    "ns": "ns|nsecs?|nanos?|nanosec(ond)?s?",
    "us": "[uμ]s|[uμ]secs?|micros?|microsec(ond)?s?",
    "ms": "ms|msecs?|millis?|millisec(ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "days?",
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "kilo": 1e3, "mega": 1e6, "giga": 1e9, "tera": 1e12}
_PREFIXES |= {"ki": 2.0**10, "mi": 2.0**20, "gi": 2.0**30, "ti": 2.0**40}
_MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12}
_COUNTED = "packets?|pkts?|frames|requests?|reqs?|arrivals|events|counts?|hits|calls|messages|queries|ops"
_AMOUNT = re.compile(
    rf"(?P<prefix>{'|'.join(_PREFIXES)}) ?(?P<base>bits?|bytes?|octets?|b|{_COUNTED}|[prq](?=ps|/))"
    r"(?:(?P<ps>ps)| ?(?:/|per) ?(?P<period>[a-z]+))?",
    re.I,
)


class Measure(NamedTuple):
    """A value times `factor` is in `unit`, per second if `is_rate`."""

    unit: Unit
    factor: float
    is_rate: bool
    text: str


def time_unit_of(word: str) -> TimeUnit | None:
    return next((unit for unit, words in _TIME_WORDS.items() if re.fullmatch(words, word.lower())), None)


def multiplier_of(suffix: str) -> float | None:
    """For a bare prefix, as in `12.5 K`."""
    return _MULTIPLIERS.get(suffix)


@lru_cache(maxsize=1 << 12)
def measure_of(text: str) -> Measure | None:
    """For a unit alone, such as `Mb/s`, `KiB` or `packets per second`."""
    found = _AMOUNT.fullmatch(text.strip())
    period = time_unit_of(found["period"] or "s") if found else None
    if not found or not period or found["prefix"].lower() not in _PREFIXES:
        return None
    factor = _PREFIXES[found["prefix"].lower()] * 1e9 / TIME_UNIT_NS[period]
    base, is_rate = found["base"], bool(found["ps"] or found["period"])
    # In BPS and MBPS the capital is no sign of bytes.
    if base == "b" or base.lower().startswith("bit") or (base, found["ps"]) == ("B", "PS"):
        return Measure("bytes", factor / 8, is_rate, text)
    return Measure("bytes" if base.lower().startswith(("b", "octet")) else "packets", factor, is_rate, text)


def cell_measure_of(suffix: str) -> Measure | None:
    """As `measure_of`, except that Grafana writes a fraction of a bit per second as `mb/s`: here m is milli."""
    measure = measure_of(suffix)
    return measure._replace(factor=measure.factor / 1e9) if measure and re.match("m[bBp]/s$", suffix) else measure


def is_unit(text: str) -> bool:
    return bool(time_unit_of(text) or multiplier_of(text) or measure_of(text))


def words_of(name: str) -> list[str]:
    """`ifHCInOctets` and `size_bytes` in words; `MBps`, `KiB` and `kB` stay whole."""
    name = unicodedata.normalize("NFKC", name[:200])
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z]{3})|(?<=[A-Z]{2})(?=[A-Z][a-z]{3})", " ", name)
    return re.findall(r"[^\W\d_]+|/", name)


def named_time_unit(name: str) -> TimeUnit | None:
    # In `Time (5 min)` and `Start, per hour`, the unit is that of the slots.
    words = words_of(re.sub(r"(?i)\b([0-9]+|per)[ -]?[a-z]+", "", name))
    return next((unit for word in reversed(words) if (unit := time_unit_of(word))), None)


@lru_cache(maxsize=1 << 15)
def named_measure(name: str) -> Measure | None:
    """The unit that a column's name states. None if it states none, or leaves bits or bytes in doubt."""
    if sar := re.fullmatch(r"(?i:[rt]x)(kB|pck|byt)/[sS]", name.replace(" ", "")):
        return measure_of({"kB": "KiB/s", "pck": "packets/s", "byt": "bytes/s"}[sar[1]])
    name = re.sub(r"\{[^{}]*\}|\([^(){}]*=[^(){}]*\)|\[[0-9$][^\[\]]*\]", "", name)
    # `rate(bytes_total[5m]) * 8` is not in bytes. The slash of `Gi0/1 in (bps)` is no division.
    if re.search(r"\*|(?<![0-9])/ ?[0-9]|(?<![A-Za-z0-9])[x×] ?[0-9]|(?<=[Ss])[x×][0-9]", name):
        return None
    words = [re.sub(r"(?i)^(?:if\w*(octets|pkts)|(bit|byte)rate)$", r"\1\2", word) for word in words_of(name)]
    # In `MB-7 in (bps)`, only what stands in brackets is the unit.
    last = None if name.isupper() or name.istitle() else re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    if last and (stated := measure_of(last[1])) and stated.is_rate:
        return stated
    found = [measure for at in range(len(words)) if (measure := _measure_at(words, at, name))]
    # In `packet_bytes` and `request_size`, the packet is not the unit.
    found = [measure for measure in found if measure.unit == "bytes"] or found
    if not found or len({measure.factor for measure in found}) > 1:
        return None
    period = re.search(r"(?:\bper|/) (\w+)", " ".join(words).lower())
    if not found[0].is_rate and period and time_unit_of(period[1]):
        return measure_of(f"{found[0].text}/{period[1]}")
    return max(found, key=lambda measure: measure.is_rate)


def _measure_at(words: list[str], at: int, name: str) -> Measure | None:
    word = words[at]
    if at and words[at - 1].lower() in _PREFIXES:
        word = words[at - 1] + word
    following = [each.lower() for each in words[at + 1 : at + 3]]
    per = len(following) == 2 and following[0] in ("/", "per") and time_unit_of(following[1])
    if per or following[:1] in (["s"], ["sec"]):
        word += f"/{following[-1] if per else 's'}"
    # Where the case of a name may have been changed, a lone b or B could be either.
    symbol = re.fullmatch(r"(?i)[kmgt]?i?b(/\w+)?", word)
    if symbol and not re.search("(?i)ib", word) and (name.islower() or name.isupper()) and not symbol[1]:
        return None
    if (symbol and symbol[1] and name.isupper()) or (word == "Bps" and name.istitle() and name != word):
        return None
    return None if word in "bB" and f"({word})" not in name and f"[{word}]" not in name else measure_of(word)
