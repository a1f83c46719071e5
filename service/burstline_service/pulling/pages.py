"""One stretch of time from Prometheus, as a file that an import reads."""

import re
from pathlib import Path

import numpy as np
import polars as pl

from burstline.arrays import Floats
from burstline.errors import InputError
from burstline.traces.naming import identify
from burstline.traces.source import listed
from burstline_service.pulling.prometheus import Series

_LABEL = re.compile(r"\{+\s*(\w+)\s*\}+")
READ_OPTIONS = {"content": "series", "kind": "rate", "time_column": "time", "size_column": "bps", "value_unit": "bps"}


def link_of(labels: dict[str, str], template: str | None) -> tuple[str, dict[str, str]]:
    """The link's name, and the labels worth keeping."""
    identity = identify("", {name: value for name, value in labels.items() if name != "__name__"})
    if template and (lacking := [name for name in _LABEL.findall(template) if name not in labels]):
        raise InputError(f"`link_name` uses the label {lacking[0]}, and it has only {listed(sorted(labels))}.")
    name = _LABEL.sub(lambda found: labels[found[1]], template).strip() if template else identity.link
    if not name:
        raise InputError("Its labels name no link. Give `link_name`, such as '{instance} {port}' or a plain name.")
    return name, identity.labels


class Page:
    """A point of a range query is the mean over the slot that ends at its time."""

    def __init__(self, start_s: int, slots: int, step_s: int) -> None:
        self.start_s, self.slots, self.step_s = start_s, slots, step_s
        self.end_s = start_s + slots * step_s
        self.rates_bps: dict[tuple[str, str], Floats] = {}
        self.clashes: set[tuple[str, str]] = set()

    def add(self, name: str, direction: str, series: Series) -> None:
        """A link goes on as another series when a label changes. Two series at once must agree, as replicas do."""
        places = np.rint((series.times_s - self.start_s) / self.step_s).astype(np.int64) - 1
        usable = (places >= 0) & (places < self.slots) & np.isfinite(series.values)
        if not usable.any() or (name, direction) in self.clashes:
            return
        # A query written for a mirrored graph gives `out` as negative.
        places, rates_bps = places[usable], np.abs(series.values[usable])
        stored = self.rates_bps.setdefault((name, direction), np.full(self.slots, np.nan))
        both = ~np.isnan(stored[places])
        if both.sum() > 2 and not np.isclose(stored[places][both].sum(), rates_bps[both].sum(), rtol=0.02):
            self.clashes.add((name, direction))
            del self.rates_bps[name, direction]
        stored[places] = np.fmax(stored[places], rates_bps)

    def is_scattered(self) -> bool:
        """Whether so few slots have a neighbour that an import would refuse their length."""
        steps = np.concatenate([np.diff(np.flatnonzero(~np.isnan(rates))) for rates in self.rates_bps.values()])
        return bool(np.count_nonzero(steps == 1) < 0.05 * steps.size)

    def newest_s(self) -> int:
        last = max(int(np.flatnonzero(~np.isnan(rates))[-1]) for rates in self.rates_bps.values())
        return self.start_s + (last + 1) * self.step_s

    def write(self, path: Path) -> None:
        rates_bps = np.stack(list(self.rates_bps.values()))
        series, slots = np.nonzero(~np.isnan(rates_bps))
        keys = pl.DataFrame(list(self.rates_bps), schema=["link", "direction"], orient="row")
        times = pl.Series("time", (self.start_s + slots * self.step_s) * 1000).cast(pl.Datetime("ms", "UTC"))
        pl.DataFrame([times, *keys[series], pl.Series("bps", rates_bps[series, slots])]).write_parquet(path)
