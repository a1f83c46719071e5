"""How a file was read, in the few facts that let a planner see a misreading."""

from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field

from burstline.traces import PacketTrace, Trace
from burstline.traces.decisions import Findings, ReadAs
from burstline.traces.options import Direction, Kind
from burstline.traces.source import counted
from burstline.traces.wording import is_dated, moment, rate_words, time_words

_MOST_SECONDS = 1_000_000
_KIND_WORDS: dict[Kind, str] = {
    "packets": "packets",
    "gaps": "the gaps between packets",
    "counts": "the total of each slot",
    "bytes": "the total of each slot",
    "rate": "a rate",
    "counter": "a running total",
    "flows": "flow records",
}


class Reading(NamedTuple):
    """What `read_trace` returns: the `trace`, how it was read (`read_as`), and `warnings`."""

    trace: Trace
    read_as: ReadAs
    warnings: list[str]


class ReadSummary(Findings):
    """How the file behind a result was read. The figures are those of the whole file, whatever window was used."""

    name: str | None = None
    column: str | None = None
    series: str | None = None
    direction: Direction | None = None
    value_unit: str | None = None
    slot_s: float | None = None
    warnings: list[str] = Field(default=[])

    @classmethod
    def of(cls, read_as: ReadAs, warnings: list[str], name: str | None = None) -> Self:
        shared = {field: value for field, value in read_as if field in cls.model_fields}
        return cls(name=name, column=read_as.size_column, warnings=warnings, **shared)

    def sentence(self) -> str:
        series = (self.series or "").removesuffix("{}")
        column = self.column and not series.startswith(self.column) and f"column {self.column!r}"
        part = " of ".join(each for each in (column, series) if each) or (
            "the link's history" if self.format == "history" else f"the {self.format} file"
        )
        way = f" ({self.direction})" if self.direction else ""
        unit = f" in {self.value_unit}" if self.value_unit else ""
        facts = [f"Read {part}{way} as {_KIND_WORDS[self.kind]}{unit}"]
        if self.slot_s:
            facts.append(f"slots of {self.slot_s:g} s")
        if self.start and self.end:
            facts.append(f"{time_words(self.start)} to {time_words(self.end)} UTC")
        for word, rate_bps in (("mean", self.mean_rate_bps), ("peak", self.peak_rate_bps)):
            if rate_bps is not None:
                facts.append(f"{word} {rate_words(rate_bps)}")
        if self.glitch_count:
            facts.append(f"{counted(self.glitch_count, 'false value')} left out")
        return "; ".join(facts) + "."


def extent_of(trace: Trace) -> dict[str, Any]:
    """The fields of `ReadAs` that the trace itself gives."""
    start_s = trace.start_ns / 1e9
    dates = {"start": moment(start_s), "end": moment(start_s + trace.duration_s)} if is_dated(start_s) else {}
    return {"mean_rate_bps": trace.mean_rate_bps, "peak_rate_bps": _peak_rate_bps(trace), **dates}


def _peak_rate_bps(trace: Trace) -> float | None:
    if not trace.has("bytes") or (isinstance(trace, PacketTrace) and not 2 <= trace.duration_s <= _MOST_SECONDS):
        return None
    series = trace.slotted(1.0, "bytes") if isinstance(trace, PacketTrace) else trace
    return 8 * float(np.nanmax(series.totals("bytes"))) / series.slot_s
