"""What a column's name says of its role."""

import re
from functools import lru_cache
from typing import Literal

from burstline.times import DAY_S, HOUR_S
from burstline.traces.naming import direction_of
from burstline.traces.tables.units import named_measure, time_unit_of, words_of

Role = Literal["gap", "other", "size", "time", "index", "value"]

# The first that is found in the name's words, in lower case and joined by spaces, decides.
_ROLES: list[tuple[Role, str]] = [
    ("gap", r"\b(gaps?|iats?|ipg|ipd)\b|inter ?(arrival|packet|event)|delta ?(t\b|time)|time ?(delta|diff)|since prev"),
    ("gap", r"^(delta|dt)( [mμun]?s| sec\w*)?$"),
    ("other", r"\b(id|ports?|ttl|seq|ack|status|code|flags?|vlan|proto(col)?|latency|rtt|duration|delay|jitter)$"),
    (
        "other",
        r"(src|dst) ?port|^(source|destination|src|dst)( host| ip)?$|to live|(response|service|up) ?time|if ?index",
    ),
    ("other", r"^(latency|rtt|duration|delay|jitter)\b|window|\bcap ?len|captured len"),
    ("other", r"^(itemid|hostid|table|interval|step)$"),
    ("size", r"size|length|\blen\b|(pkt|wire|orig|ip|frame)len|gr(ö|oe)(ß|ss)e|länge|taille|longueur|tama[ñn]h?o"),
    ("time", r"time|\bdate|epoch|stamp|\b(t|ts|when|clock|start|arrival)\b|\bat$"),
    ("time", r"\b(zeit\w*|uhrzeit|datum|fecha|hora|heure|temps|tempo|tiempo|tijd)\b"),
    ("index", r"^(no|nr|num|number|frame( number| no)?|packet( number| no)?|index|idx|row|slot|bin|sample|unnamed)$"),
    (
        "value",
        r"\b(values?|rate|counter|total|traffic|throughput|bandwidth|bitrate|volume|load|in|out|(in|out)bound)\b",
    ),
]
_STATISTIC = (
    r"(value_?)?(sum|total|average|avg|mean|max(imum)?|min(imum)?|last|(non_negative_)?(derivative|difference))"
)
_NO_TRAFFIC = (
    r"\b(err(or)?s?|discard(s|ed)?|drop(s|ped)?|collisions?|up ?time|status|util\w*|percent\w*|pct|cpu|memory"
    r"|temp\w*|coverage|downtime|sample count|multicast|broadcast|[rt]x ?(cmp|mcst))\b"
)
_OF_PORT = r"(node network |if |port |link |interface )?(high )?({})( \w*(bps|bytes|bits))?"
_RANGE_UNITS_S = {"s": 1, "m": 60, "h": HOUR_S, "d": DAY_S}


@lru_cache(maxsize=1 << 15)
def role_of(name: str) -> Role | None:
    words = " ".join(words_of(name)).lower()
    role = next((role for role, pattern in _ROLES if re.search(pattern, words)), None)
    measure = named_measure(name)
    # A link's name may hold any word, as `Port 7 in (bps)` and `Start-up out (bps)` do.
    if measure and measure.unit == "bytes" and measure.is_rate and direction_of(name):
        return "value"
    if measure and (role is None or (role == "time" and (measure.is_rate or measure.unit == "bytes"))):
        return "value"
    return "time" if role is None and words and time_unit_of(words) else role


def names_rate(name: str) -> bool:
    return bool(re.search(r"(\b|bit|byte|i)rate\b|throughput|bandwidth", " ".join(words_of(name)).lower()))


def names_counter(name: str) -> bool:
    return bool(re.search(r"if\w*(octets|pkts)|_total\b|counter|cumulative|running", name.lower()))


def meaning_of(name: str, metric: str) -> str:
    if re.fullmatch(r"(?i)[\W_]*(values?(\.\w+)?|val|v|y)?", name):
        return metric or name
    return f"{metric} {name}" if metric and re.fullmatch(_STATISTIC, name, re.I) else name


def names_average(name: str) -> bool:
    """Whether the values are a statistic of samples, which in bytes says nothing of the time that they cover."""
    return bool(re.search(r"(?i)(^|[\s_.:(])(average|avg|mean|maximum|minimum|max|(?<![0-9][ _])min)\)?$", name))


def names_extreme(name: str) -> str | None:
    """The name without the word that makes it a maximum or a minimum. None if it has no such word."""
    rest, found = re.subn(r"(?i)(?<![^\W_])(max|min|maximum|minimum|peak|95th|p95)(?![^\W_])[ _]?", "", name)
    return rest if found else None


def names_speed(name: str) -> bool:
    return bool(re.fullmatch(_OF_PORT.format("speed|capacity"), " ".join(words_of(name.partition("{")[0])).lower()))


def names_no_traffic(name: str) -> bool:
    """Whether it names what exports hold beside the traffic: errors, a port's speed, its state."""
    words = " ".join(words_of(name.partition("{")[0])).lower()
    if names_speed(name) or re.fullmatch(_OF_PORT.format("mtu"), words) or words in ("end", "stop", "to", "until"):
        return True
    if (measure := named_measure(name)) and measure.unit == "bytes":
        return bool(re.search(r"\b(memory|disk|mem|filesystem)\b", words))
    return name.startswith("%") or bool(re.search(_NO_TRAFFIC, words))


def window_s_of(name: str) -> float | None:
    """The range of a Prometheus query, such as the five minutes of `increase(octets[5m])`."""
    found = re.search(
        r"\b(?:rate|increase|delta)\(.*\[((?:[0-9]{1,6}[smhd])+)(?::\w*)?\]|:increase([0-9]+[smhd])", name[:500]
    )
    parts = re.findall(r"([0-9]+)(\w)", found[1] or found[2]) if found else []
    return sum(int(count) * _RANGE_UNITS_S[unit] for count, unit in parts) or None
