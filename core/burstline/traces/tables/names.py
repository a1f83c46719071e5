"""What a column's name says of its role."""

import re
from typing import Literal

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
    ("size", r"size|length|\blen\b|(pkt|wire|orig|ip|frame)len|gr(ö|oe)(ß|ss)e|länge|taille|longueur|tama[ñn]h?o"),
    ("time", r"time|\bdate|epoch|stamp|\b(t|ts|when|clock|start|arrival)\b|\bat$"),
    ("time", r"\b(zeit\w*|uhrzeit|datum|fecha|hora|heure|temps|tempo|tiempo|tijd)\b"),
    ("index", r"^(no|nr|num|number|frame( number| no)?|packet( number| no)?|index|idx|row|slot|bin|sample|unnamed)$"),
    (
        "value",
        r"\b(values?|rate|counter|total|traffic|throughput|bandwidth|bitrate|volume|load|in|out|(in|out)bound)\b",
    ),
]


def role_of(name: str) -> Role | None:
    words = " ".join(words_of(name)).lower()
    role = next((role for role, pattern in _ROLES if re.search(pattern, words)), None)
    measure = named_measure(name)
    if measure and (role is None or (role == "time" and (measure.is_rate or measure.unit == "bytes"))):
        return "value"
    return "time" if role is None and words and time_unit_of(words) else role


def names_rate(name: str) -> bool:
    return bool(re.search(r"(\b|bit|byte|i)rate\b|throughput|bandwidth", " ".join(words_of(name)).lower()))


def names_counter(name: str) -> bool:
    return bool(re.search(r"if\w*(octets|pkts)|_total\b|counter|cumulative|running", name.lower()))
