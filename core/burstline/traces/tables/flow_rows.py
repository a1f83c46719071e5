"""Reading the rows of flow records: when each began, how long it lasted, and its bytes."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from burstline.errors import InputError
from burstline.traces.addresses import Party
from burstline.traces.collecting import MAX_TIME_NS
from burstline.traces.questions import ask
from burstline.traces.source import Source
from burstline.traces.tables.building import cell_fault, good_rows
from burstline.traces.tables.choosing import with_time_of_day
from burstline.traces.tables.columns import Column
from burstline.traces.tables.flow_columns import FlowColumns
from burstline.traces.tables.interpreting import Interpreter
from burstline.traces.tables.numbers import Notation
from burstline.traces.tables.selecting import label_text
from burstline.traces.tables.series import Scheme
from burstline.traces.tables.table import ROW, Table
from burstline.traces.tables.times import NumericTimes
from burstline.traces.tables.units import TIME_UNIT_NS, Measure, named_measure, named_time_unit, time_unit_of
from burstline.traces.tables.values import Values, stated_measure

_DAY_NS = TIME_UNIT_NS["d"]
_BYTES = Measure("bytes", 1.0, False, "bytes")
_DIRECTIONS = {"ingress": "in", "in": "in", "inbound": "in", "0": "in", "egress": "out", "out": "out"}
_DIRECTIONS |= {"outbound": "out", "1": "out"}


class FlowRows:
    def __init__(self, source: Source, table: Table, columns: list[Column], flows: FlowColumns) -> None:
        self.source, self.table, self.flows = source, table, flows
        interpreter = Interpreter(source, table, columns)
        interpreter.kind = "flows"
        self.ends = flows.end and interpreter.times([flows.end], None)
        self.starts = interpreter.times(with_time_of_day(columns, flows.start), None)
        amounts = [column for column in (flows.forward, flows.reverse, flows.total) if column]
        stated = stated_measure(source, table, amounts[-1], None)
        self.measure = stated if stated and not stated.is_rate else _BYTES
        self.amounts = {column: self._values(column, self.measure, whole=True) for column in amounts}
        self.durations = flows.duration and self._values(flows.duration, _BYTES, whole=False)
        self.duration_unit_ns = self._duration_unit_ns(flows.duration) if flows.duration else 0
        self.sampling = None if source.options.sampling_rate else flows.other("sampling")

    def _values(self, column: Column, measure: Measure, whole: bool) -> Values:
        notation = Notation(self.source, str(column), whole, (), self.source.options.decimal_comma)
        return Values(column, None, notation, "bytes", measure)

    def _duration_unit_ns(self, column: Column) -> int:
        unit = named_time_unit(column.name) or time_unit_of(column.suffix)
        if unit is None and column.is_whole and column.numbers.any() and not named_measure(column.name):
            unit = self.starts.unit if isinstance(self.starts, NumericTimes) else "s"
            self.source.warn(f"Column {column} was read in {unit}. If it is not, name it as in `duration_ms`.")
        return TIME_UNIT_NS[unit or "s"]

    def durations_ns(self, frame: pl.DataFrame, starts_ns: pl.Series) -> pl.Series:
        """Null where a cell is bad. A flow with no end, which pmacct dates 1970 or 0000, lasts no time."""
        if self.durations:
            lengths = self.durations.parse(self.durations.cells(frame)).fill_nan(0) * self.duration_unit_ns
            return lengths.set((lengths >= MAX_TIME_NS / 2).fill_null(False), None).round().cast(pl.Int64)
        if not self.ends:
            return pl.zeros(frame.height, pl.Int64, eager=True)
        ends = self.ends.parse(cells := self.ends.cells(frame))
        lengths = (ends - starts_ns) % _DAY_NS if self.flows.start.type == "clock" else ends - starts_ns
        unset = ((ends.abs() < _DAY_NS) & (lengths < -365 * _DAY_NS)) | cells.cast(pl.String).str.starts_with("0000-00")
        lengths = lengths.set(unset.fill_null(False), 0)
        return lengths.set((lengths < 0).fill_null(False), None)

    def frames(self) -> Iterator[pl.DataFrame]:
        """Of `time`, `length`, `amount`, `back` (the part of it sent in reverse), `interface` and `direction`."""
        readers = [each for each in (self.ends, self.durations, *self.amounts.values()) if each]
        extra: dict[int, pl.DataType] = {
            each.index: pl.String() for some in self.flows.others.values() for each in some
        }
        extra |= {index: dtype for reader in readers for index, dtype in reader.wanted.items()}
        for frame in good_rows(self.source, self.table, Scheme("flows", self.starts, None, None, None), extra):
            if protocol := self.flows.other("protocol"):  # Argus reports on itself in rows of its own.
                frame = frame.filter(label_text(protocol) != "man")
            if (status := self.flows.other("status")) and (frame[str(status.index)] == "SKIPDATA").any():
                self.source.decide(may_understate=True)
                self.source.warn("The log says that it skipped records (SKIPDATA), so some traffic is missing.")
            if frame.height:
                yield self._parsed(frame)

    def _parsed(self, frame: pl.DataFrame) -> pl.DataFrame:
        amounts = {column: values.parse(values.cells(frame)).fill_nan(0) for column, values in self.amounts.items()}
        lengths = self.durations_ns(frame, frame["time"])
        bad = pl.select(pl.any_horizontal(each.is_null() for each in (lengths, *amounts.values()))).to_series()
        if bad.any():
            at = bad.arg_true()[0]
            unread = [values for column, values in self.amounts.items() if amounts[column][at] is None]
            fault = "the flow's end or duration is unreadable, or it ends before it starts."
            fault = cell_fault(unread[0], unread[0].cells(frame)[at]) if unread else fault
            self.source.reject(f"{self.table.row_word} {frame[ROW][at]}: {fault}", int(bad.sum()))
        forward, reverse, total = (amounts[each] if each else None for each in self.flows[3:6])
        if forward is None:
            forward, reverse = total, None
        elif reverse is None and total is not None:
            reverse = (total - forward).clip(0)
            forward = total - reverse
        assert forward is not None
        forward = forward * self._wanted(frame, "sources", "destinations")
        back = 0 * forward if reverse is None else reverse * self._wanted(frame, "destinations", "sources")
        return frame.select(
            "time",
            length=lengths,
            amount=(forward + back) * self._scale(frame),
            back=back,
            **{key: self._label(key) for key in ("interface", "input", "output")},
            direction=self._label("direction").str.to_lowercase().replace_strict(_DIRECTIONS, default=""),
        ).filter(~bad)

    def _label(self, key: str) -> pl.Expr:
        return label_text(column) if (column := self.flows.other(key)) else pl.lit("")

    def _scale(self, frame: pl.DataFrame) -> pl.Series | float:
        if self.sampling is None:
            return self.source.options.sampling_rate or 1.0
        rates = self.sampling.leniently(frame).fill_nan(1).clip(1, 1e9)
        if (highest := float(np.max(rates.to_numpy()))) > 1:
            self.source.decide(sampling_rate=max(highest, self.source.decided.get("sampling_rate", 1)))
        return rates

    def _wanted(self, frame: pl.DataFrame, senders: str, receivers: str) -> pl.Series | float:
        """1 where the bytes go the way that `sender` and `receiver` ask for, and else 0."""
        wanted: pl.Series | float = 1.0
        for option, key in (("sender", senders), ("receiver", receivers)):
            if text := getattr(self.source.options, option):
                if not self.flows.others[key]:
                    raise InputError(f"The flow records have no column of addresses. Leave out `{option}`.")
                if not (party := Party.of(text)).prefixes:
                    raise ask(option, f"Flows are chosen by IP prefix. Give `{option}` as one such as 10.0.0.0/8.")
                addresses = frame.select(pl.coalesce(str(each.index) for each in self.flows.others[key])).to_series()
                wanted = addresses.is_in(list(filter(party.has, addresses.unique()))).fill_null(False) * 1.0 * wanted
                self.source.decide(**{option: str(party)})
        return wanted
