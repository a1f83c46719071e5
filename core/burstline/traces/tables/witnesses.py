"""What a port's speed or its packets, in the columns beside its bytes, show of how the bytes must be read."""

import re
from collections import defaultdict

import numpy as np
import polars as pl

from burstline.arrays import Floats
from burstline.traces.naming import direction_of, link_in
from burstline.traces.options import Direction
from burstline.traces.tables.columns import Column
from burstline.traces.tables.names import names_counter, names_speed
from burstline.traces.tables.units import named_measure
from burstline.traces.wording import rate_words

_TURN = 2.0**32
# A frame has at least 64 bytes, but some drivers count a bare acknowledgement as 54, and a tunnel's packets are less.
_LEAST_FRAME_BYTES, _LEAST_PACKET_BYTES, _JUMBO_BYTES = 50, 20, 9216
_LEAST_STEPS = 3


class Witnesses:
    """Each question is asked of `rows`, which are some of one link's rows."""

    def __init__(self, columns: list[Column]) -> None:
        numeric = [column for column in columns if column.type == "number"]
        self._speeds = [column for column in numeric if names_speed(column.name)]
        self._packets: dict[tuple[str | None, Direction | None], list[Column]] = defaultdict(list)
        for column in numeric:
            if (measure := named_measure(column.name)) and measure.unit == "packets":
                self._packets[_subject(column)].append(column)

    def of(self, value: Column) -> list[Column]:
        """Those that may have something to say of this column."""
        packets = self._packets.get(_subject(value), []) if self._packets else []
        found = [column for column in (*self._speeds, *packets) if column.index != value.index]
        return found if found and value.numbers.max(initial=0) < _TURN else []

    def hidden_turns(self, value: Column, rows: pl.DataFrame, step_s: float, *, knows_speed: bool) -> str | None:
        """Why a 32-bit counter of bytes may make more than one turn between readings."""
        heard = [column for column in self.of(value) if str(column.index) in rows.columns]
        for column in (column for column in heard if column not in self._speeds):
            packets = np.diff(_floats(column, rows))
            # The newest row may come first.
            way = -1 if np.sum(packets < 0) > np.sum(packets > 0) else 1
            packets, seen = way * packets, way * np.diff(_floats(value, rows)) % _TURN
            too_few = (seen < _LEAST_FRAME_BYTES * packets) & (seen + _TURN < _JUMBO_BYTES * packets)
            if too_few.sum() >= max(_LEAST_STEPS, 0.01 * too_few.size) and np.mean(packets < 0) < 0.1:
                size = np.median(seen[too_few] / packets[too_few])
                return f"It shows only {size:.0f} bytes for each packet of column {column}"
        for column in (column for column in heard if column in self._speeds and not knows_speed):
            if (speed_bps := _speed_bps(column, rows)) / 8 * step_s > _TURN:
                return f"Column {column} gives a speed of {rate_words(speed_bps)}"
        return None

    def rates_for_totals(self, value: Column, rows: pl.DataFrame, step_s: float, factor: float) -> str | None:
        """Why values that were taken for the bytes in each slot are more likely bytes a second."""
        for column in self.of(value):
            if column in self._speeds or str(column.index) not in rows.columns:
                continue
            measure, packets = named_measure(column.name), _floats(column, rows)
            assert measure
            if measure.is_rate:
                in_slots = packets[1:] * measure.factor * step_s
            elif names_counter(column.name):
                in_slots = np.abs(np.diff(packets)) * measure.factor
            else:
                continue
            totals = _floats(value, rows)[1:] * factor
            if (both := (in_slots > 0) & (totals > 0)).sum() >= _LEAST_STEPS:
                size = np.median(totals[both] / in_slots[both])
                if size < _LEAST_PACKET_BYTES <= size * step_s <= _JUMBO_BYTES:
                    return f"which leaves only {size:.2g} bytes for each packet of column {column}"
        return None


def _subject(column: Column) -> tuple[str | None, Direction | None]:
    name = re.sub(r"(?i)((?<!i)nu|u|uni|multi|broad)cast", "", column.name)
    return link_in(name), direction_of(name)


def _floats(column: Column, rows: pl.DataFrame) -> Floats:
    values = column.leniently(rows).to_numpy()
    return np.where(values < 2.0**64, values, np.nan)


def _speed_bps(column: Column, rows: pl.DataFrame) -> float:
    """A bare number is taken for bits a second. If it is in a larger unit, the speed is too low to warn of."""
    measure = named_measure(column.name)
    factor = 1e6 if "high" in column.name.lower() else 8 * measure.factor if measure else 1
    return float(np.nan_to_num(_floats(column, rows)).max(initial=0) * factor)
