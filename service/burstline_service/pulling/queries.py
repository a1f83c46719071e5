"""What to ask Prometheus: PromQL for snmp_exporter and node_exporter, or the user's own."""

import re
from typing import Literal, NamedTuple

from burstline.errors import InputError
from burstline.reviewing.links import Direction

QueryUnit = Literal["bits", "bytes"]

_VIRTUAL_DEVICES = 'device!~"lo|veth.*|docker.*|br-.*|virbr.*|cali.*|cni.*|flannel.*|lxc.*"'
_COUNTER = re.compile(r"\s*[\w:]*(_total|octets)\s*(\{.*\})?\s*", re.I | re.S)
_MOST_STRETCH = 4
_SLACK = 0.95
"""Scrapes as often as the slots come a little early or late."""
_INTERVAL = re.compile(r"\$__(rate_)?interval")


class Traffic(NamedTuple):
    direction: Direction
    query: str
    presence: str | None = None
    """Where `query` is costly over long times: a cheap one that has a point wherever it has."""
    counter: str | None = None
    """Where `query` was made from one."""


class Queries(NamedTuple):
    """Each gives bits a second."""

    traffic: list[Traffic]
    speeds: list[str]
    warnings: list[str]
    passed_over: str | None = None
    """For the interfaces that `traffic` cannot take."""


def exporter_queries(match: str | None, step_s: int) -> Queries:
    """`match` holds label matchers, such as `job="core"`. Only 64-bit counters: PromQL takes a wrap for a restart."""
    chosen = (match or "").strip().removeprefix("{").removesuffix("}").strip(" ,")
    snmp = f"{{{chosen}}}"
    node = snmp if re.search(r"\bdevice\s*[=!]", chosen) else f"{{{_VIRTUAL_DEVICES},{chosen}}}"
    counters: list[tuple[Direction, str]] = [
        ("in", f"ifHCInOctets{snmp}"),
        ("out", f"ifHCOutOctets{snmp}"),
        ("in", f"node_network_receive_bytes_total{node}"),
        ("out", f"node_network_transmit_bytes_total{node}"),
    ]
    speeds = [f"last_over_time(ifHighSpeed{snmp}[1d]) * 1e6", f"last_over_time(node_network_speed_bytes{node}[1d]) * 8"]
    narrow = f"last_over_time(ifInOctets{snmp}[1d]) unless last_over_time(ifHCInOctets{snmp}[1d])"
    return Queries([_of_counter(direction, counter, step_s) for direction, counter in counters], speeds, [], narrow)


def own_queries(given: dict[Direction, str], unit: QueryUnit | None, step_s: int) -> Queries:
    """A bare counter of bytes is made a rate. Any other query is one already."""
    traffic, warnings = [], []
    for direction, query in given.items():
        query = _INTERVAL.sub(f"{step_s}s", query)
        if _COUNTER.fullmatch(query):
            if unit == "bits":
                raise InputError(f"{query} is taken for a counter of bytes. For one of bits, give its `rate()`.")
            traffic.append(_of_counter(direction, query, step_s))
            continue
        if unit == "bytes" or (unit is None and _is_left_in_bytes(query)):
            if unit is None:
                warnings.append(f"{query} was taken for bytes a second. If it gives bits, say so with `query_unit`.")
            query = f"({query}) * 8"
        traffic.append(Traffic(direction, query))
    return Queries(traffic, [], warnings)


def mean_rate(counter: str, step_s: int) -> str:
    """The growth between the last readings of this slot and of the one before, over the time between those readings.

    `rate()` needs two readings within the slot, and counts as idle the part of it that they do not span. So where the
    readings begin or end, their slope is taken. `rate()` is left for restarts, and for readings that are far apart.
    Readings that span little of their slot give none, since a burst between them would pass for its mean.
    """
    before, within = f"{counter} offset {step_s}s", f"{counter}[{step_s}s]"
    exact = f"({counter} - {before}) / (timestamp({counter}) - timestamp({before})) >= 0"
    at_an_edge = f"(deriv({within}) >= 0 unless resets({within}) > 0) and ({counter} or {before})"
    return f"({exact} or ({at_an_edge} or rate({within})) <= {_MOST_STRETCH} * rate({within})) * 8"


def scraped_slowly(counter: str, step_s: int, window_s: int) -> str:
    """The series with fewer readings than slots, and the last two further apart than a slot: no mere outage."""
    within = f"{counter}[{window_s}s]"
    few = f"count_over_time({within}) < {_SLACK * window_s / step_s:f}"
    return f"idelta({within}) / irate({within}) > {step_s / _SLACK:f} and {few}"


def _of_counter(direction: Direction, counter: str, step_s: int) -> Traffic:
    presence = f"count({counter}) or count(rate({counter}[{step_s}s]))"
    return Traffic(direction, mean_rate(counter, step_s), presence, counter)


def _is_left_in_bytes(query: str) -> bool:
    bare = re.sub(r"\{[^}]*\}|\[[^]]*\]", "", query)
    return bool(re.search("(?i)bytes|octets", bare)) and not re.search(r"(?i)\b8\b|\b0?\.125\b|bits|bps", bare)
