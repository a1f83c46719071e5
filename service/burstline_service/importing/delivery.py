"""Which link and direction each series of a file goes to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from burstline.errors import InputError
from burstline.reviewing.links import Direction
from burstline.traces.all_series import NamedSeries, SeriesFile
from burstline.traces.decisions import CounterEnds
from burstline.traces.naming import direction_of, metric_in
from burstline.traces.source import listed
from burstline.traces.wording import is_dated
from burstline_service.importing.totals import total_series
from burstline_service.schemas.imports import ImportRequest, ImportResult, Skipped
from burstline_service.store import histories
from burstline_service.store.columns import utc_now
from burstline_service.store.layers import Layer

_DAY_NS = 86400 * 10**9
_LAST_NS = 145 * 365 * _DAY_NS
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|json|jsonl|xml|xlsx|parquet|log|gz|bz2|xz|zst|zip))+$", re.I)
_NAMED_DIRECTION = re.compile(r"(.+?)[ ._-]+(?:(in|inbound|ingress|rx)|out|outbound|egress|tx)", re.I)
_LONGEST_TEXT, _MOST_LASTING = 255, 3
# That option would give every link of the file one speed.
_PORT_SPEED_ADVICE = re.compile(r"If the link is slower[^.]*`port_speed_bps`[^.]*\.")


@dataclass
class Arrival:
    """What a file holds of one link."""

    layers: dict[Direction, Layer] = field(default_factory=dict)
    counter_ends: dict[Direction, CounterEnds | None] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    lasting_warnings: dict[Direction, list[str]] = field(default_factory=dict)
    """Of the series that may understate the traffic."""


@dataclass
class Delivery:
    """A file's series, by the name of their link."""

    arrivals: dict[str, Arrival]
    result: ImportResult
    """What is known before anything is stored."""
    source: str | None = None


def delivery_of(file: SeriesFile, asked: ImportRequest) -> Delivery:
    """Raises `InputError` if no series is of use."""
    totals = total_series(file.series)
    kept = [each for at, each in enumerate(file.series) if at not in totals.places]
    if asked.link_name and len(named := sorted({each.link or "" for each in kept})) > 1:
        raise InputError(f"`link_name` takes a file of one link, and this has {listed(named)}. Pick one with `series`.")
    arrivals: dict[str, Arrival] = defaultdict(Arrival)
    skipped = [Skipped(name=each.name, reason=str(each.error)) for each in file.unread]
    cautions: list[tuple[str, str]] = []
    # Those that name their direction go first, so that a total never takes the place of `in`.
    for series in sorted(kept, key=lambda series: series.direction is None):
        name, direction = _place_of(series, asked)
        if fault := _fault(series, name, name in arrivals and (direction or "in") in arrivals[name].layers):
            skipped.append(Skipped(name=series.name, reason=fault))
            continue
        arrival, way = arrivals[name], direction or "in"
        arrival.layers[way], arrival.counter_ends[way] = Layer.of(series.trace), series.counter_ends
        arrival.labels |= _link_labels(series)
        said = [_PORT_SPEED_ADVICE.sub("A link's speed leaves such slots out.", each) for each in series.warnings]
        if series.read_as.may_understate:
            arrival.lasting_warnings[way] = said[:_MOST_LASTING]
        for caution in (*said, *_cautions(arrival.layers[way], direction)):
            arrival.warnings.append(f"{way.capitalize()}: {caution}")
            cautions.append((f"{name} {way}", caution))
    if not arrivals:
        raise InputError(f"No series can be imported. {skipped[0].name}: {skipped[0].reason}")
    warnings = [*file.warnings, *totals.notes, *_one_of_each_kind(cautions)]
    result = ImportResult(content="series", skipped=skipped, read_as=kept[0].read_as, warnings=warnings)
    return Delivery(dict(arrivals), result, asked.source)


def _one_of_each_kind(cautions: list[tuple[str, str]]) -> list[str]:
    """Warnings that begin alike but for their numbers are of one kind."""
    kinds = defaultdict(list)
    for name, caution in cautions:
        kinds[re.sub(r"\d[\d.,:-]*( [kMGTP]?b/s)?|s\b", "", caution)[:40]].append((name, caution))
    return [
        f"{name}: {caution}" + (f" Likewise {listed([other for other, _ in others], 5)}." if others else "")
        for (name, caution), *others in kinds.values()
    ]


def _place_of(series: NamedSeries, asked: ImportRequest) -> tuple[str, Direction | None]:
    """A file that names no link is named after it, as in `uplink.csv` or `uplink-out.csv`."""
    name, direction = series.link, series.direction
    if name is None:
        name = _ENDINGS.sub("", re.split(r"[/\\]", asked.name or "")[-1])
        if parts := _NAMED_DIRECTION.fullmatch(name):
            name, direction = parts[1], direction or ("in" if parts[2] else "out")
    return asked.link_name or name.strip(), direction


def _link_labels(series: NamedSeries) -> dict[str, str]:
    """Those that tell of the link, and not of the one series."""
    own = (series.link, metric_in(series.labels))
    labels = {key: text for key, text in series.labels.items() if _is_text(key) and _is_text(text) and text not in own}
    return {key: text for key, text in labels.items() if not (text.isalpha() and direction_of(text))}


def _fault(series: NamedSeries, name: str, is_taken: bool) -> str | None:
    if not name:
        return "The file does not name its link. Give `link_name`."
    if not _is_text(name):
        return f"A link's name is at most {_LONGEST_TEXT} characters, none of them NUL."
    if not series.trace.has("bytes"):
        return "It counts packets, and a history is in bytes. Give `packet_bytes`, or `value_unit` if it is bytes."
    if not 0 <= series.trace.start_ns < _LAST_NS - series.trace.duration_s * 1e9:
        return "Its times lie before 1970 or a century ahead. Check `time_unit`."
    return f"Another series of the file has the same link, {name!r}, and direction." if is_taken else None


def _cautions(layer: Layer, direction: Direction | None) -> list[str]:
    cautions = {
        "No direction is named, so it was stored as `in`. Give `direction` to choose.": direction is None,
        "Its times have no dates, so they count from 1970, and another such file would overwrite it.": (
            not is_dated(layer.end_ns / 1e9)
        ),
        "It ends in the future, so the other links will look stale beside it. Check the dates.": (
            layer.end_ns - layer.slot_ns > histories.ns_of(utc_now()) + _DAY_NS
        ),
    }
    return [caution for caution, applies in cautions.items() if applies]


def _is_text(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_TEXT and "\0" not in text
