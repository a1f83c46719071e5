"""Slots that an import with wrong dates left behind. A later import erases nothing, so it says how to."""

import numpy as np
from sqlalchemy import Connection

from burstline.reviewing.links import Direction
from burstline.times import DAY_S
from burstline.traces.source import listed
from burstline_service.store import histories
from burstline_service.store.chunks import load_layers
from burstline_service.store.columns import utc_now
from burstline_service.store.layers import Layer

_HOW = "Erase them with `burstline links delete LINK --since … --until …`, or `DELETE /v1/links/{id}/history`."
_FEWEST_VALUES = 8
"""Fewer different values, as on an idle link, may repeat by chance."""


class Leftovers:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._future_ns = histories.ns_of(utc_now()) + round(DAY_S * 1e9)
        self._moved: list[str] = []
        self._ahead: list[str] = []

    def check(self, name: str, link_id: str, note: histories.Note, direction: Direction, new: Layer) -> None:
        """Before `new` is stored."""
        extents = note.get(direction, {}).get("layers", {})
        if span := self._copy_left(link_id, direction, extents.get(str(new.slot_ns)), new):
            self._moved.append(f"{name} {direction} ({_time(span[0])} to {_time(span[1])})")
        elif new.end_ns - new.slot_ns <= self._future_ns:
            ends_ns = [end for slot_ns, (_, end, _) in extents.items() if end - int(slot_ns) > self._future_ns]
            if ends_ns:
                self._ahead.append(f"{name} {direction} (until {_time(max(ends_ns))})")

    def warnings(self) -> list[str]:
        causes = {
            "The same values were imported before with other dates, and those slots are still stored": self._moved,
            "Slots in the future are still stored, and make the other links look stale": self._ahead,
        }
        return [f"{cause}: {listed(names, 5)}. {_HOW}" for cause, names in causes.items() if names]

    def _copy_left(
        self, link_id: str, direction: Direction, extent: list[int] | None, new: Layer
    ) -> tuple[int, int] | None:
        """Where all that is stored is `new` at other dates: the part that `new` does not overwrite."""
        # The extent rules out nearly every import, so that few have to read the history.
        if not extent or extent[1] - extent[0] != new.end_ns - new.start_ns or extent[2] != new.measured_slots:
            return None
        (start_ns, end_ns, _), new = extent, new.snapped(extent[0])
        if start_ns == new.start_ns or np.unique(new.values).size < _FEWEST_VALUES:
            return None
        stored = (layer.trimmed() for layer in load_layers(self._connection, link_id, direction))
        if not any(np.array_equal(layer.values, new.values, equal_nan=True) for layer in stored):
            return None
        return (start_ns, min(end_ns, new.start_ns)) if start_ns < new.start_ns else (max(start_ns, new.end_ns), end_ns)


def _time(time_ns: int) -> str:
    return f"{histories.time_of(time_ns):%Y-%m-%dT%H:%M:%SZ}"
