"""Deciding how a table is to be read: which columns, what kind of rows, and in which units."""

from copy import copy
from functools import cached_property

import numpy as np
import polars as pl

from burstline.errors import InputError
from burstline.traces.options import Kind
from burstline.traces.source import Source, listed
from burstline.traces.tables import kinds
from burstline.traces.tables.choosing import find_time_column, find_value_column, with_time_of_day
from burstline.traces.tables.columns import SERIES_KINDS, Column, ask_for_column, named_column
from burstline.traces.tables.doubts import checked, warn_of_doubts_about_packets
from burstline.traces.tables.names import names_average
from burstline.traces.tables.numbers import Notation
from burstline.traces.tables.selecting import metric_of
from burstline.traces.tables.series import Scheme
from burstline.traces.tables.series_kinds import series_kind
from burstline.traces.tables.table import Table
from burstline.traces.tables.times import NumericTimes, Times, WrittenTimes
from burstline.traces.tables.units import Measure, measure_of, time_unit_of
from burstline.traces.tables.values import Values, measure_for, stated_measure
from burstline.traces.tables.witnesses import Witnesses


class Interpreter:
    def __init__(self, source: Source, table: Table, columns: list[Column]) -> None:
        self.source, self.options, self.table, self.columns = source, source.options, table, columns
        self.kind = source.options.kind or table.kind
        # An exported series states these in columns of its own.
        stated = {column.name: column for column in columns if column.name in ("slot_s", "packet_bytes")}
        self.constants = stated if "slot_s" in stated else {}
        self.slot_s = self.options.slot_s or self._constant("slot_s")

    def _constant(self, name: str) -> float | None:
        values = self.constants[name].numbers if name in self.constants else np.empty(0)
        return float(values[0]) if values.size and 1e-9 <= values.min() == values.max() < 2**32 else None

    def on(self, source: Source) -> "Interpreter":
        """For one of the table's series."""
        other = copy(self)
        other.source = source
        return other

    @cached_property
    def uptime(self) -> Column | None:
        return next((each for each in self.columns if each.role == "other" and "uptime" in each.name.lower()), None)

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self.columns)

    def scheme(self, value_choice: str | None) -> Scheme:
        parts, value = self._choose_columns(value_choice)
        times = self.times(parts, value) if parts else None
        if value is not None:
            value.metric = metric_of(self.table, self.columns)
            return checked(self.source, self.columns, self.with_values(times, value))
        if times is None or self.kind in SERIES_KINDS or self.table.is_series:
            raise self.lacking("times" if times is None else "values")
        self._decide(self.kind or "packets", times.column if self.kind == "gaps" else None)
        return checked(self.source, self.columns, Scheme(self.kind or "packets", times, None, None, None))

    def lacking(self, what: str) -> InputError:
        option = "time_column" if what == "times" else "size_column"
        names = listed([str(column) for column in self.columns])
        text = f"None of the columns ({names}) seems to hold the {what}. Give `{option}`."
        return ask_for_column(option, text, self.columns, self.columns)

    def with_values(
        self, times: Times | None, value: Column, step_s: float | None = None, rows: pl.DataFrame | None = None
    ) -> Scheme:
        """`step_s` and `rows` are given with a sample that is known to be a series in order."""
        unit_column = self.unit_column(value)
        stated = stated_measure(self.source, self.table, value, unit_column)
        kind = self.kind or self._kind(times, value, stated, step_s)
        measure = measure_for(self.source, kind, stated, value)
        whole = kind != "rate" and measure.factor <= 1 and _is_count(kind, value)
        values = Values(
            value, unit_column, self._notation(value, times.column if times else None, whole), kind, measure
        )
        unit = measure.text + ("/s" if kind == "rate" and not measure.is_rate else "")
        self.source.decide(size_column=value.key, value_unit=unit)
        self._decide(kind, times.column if kind == "gaps" and times else value)
        if values.sign < 0:
            self.source.warn(f"Column {value} is 0 or below, as in a mirrored graph; its magnitudes were taken.")
        if kind in ("bytes", "counts") and names_average(value.meaning):
            self.source.warn(f"Column {value} is named like an average, and was read as the total of each slot.")
        packet_bytes = self.options.packet_bytes or int(self._constant("packet_bytes") or 0) or None
        scheme = Scheme(
            kind, times, values, self.slot_s, packet_bytes, uptime=self.uptime if kind == "counter" else None
        )
        if kind in ("bytes", "counter") and measure.unit == "bytes" and self.witnesses.of(value):
            return self._witnessed(scheme, values, step_s, self.table.sample if rows is None else rows)
        return scheme

    def _witnessed(self, scheme: Scheme, values: Values, step_s: float | None, rows: pl.DataFrame) -> Scheme:
        value, factor = values.column, values.measure.factor
        if scheme.times and not step_s:
            step_s = kinds.even_step_s(np.sort(scheme.times.parse(scheme.times.cells(rows)).drop_nulls().to_numpy()))
        if not (step_s := step_s or self.slot_s):
            return scheme
        if scheme.kind == "counter" and factor == 1:
            knows_speed = self.options.port_speed_bps is not None
            return scheme._replace(
                hidden_turns=self.witnesses.hidden_turns(value, rows, step_s, knows_speed=knows_speed)
            )
        is_guessed = scheme.kind == "bytes" and self.kind is None
        if is_guessed and (sign := self.witnesses.rates_for_totals(value, rows, step_s, factor)):
            self.source.decide(may_understate=True)
            self.source.warn(
                f"Column {value} was read as the total of each slot, {sign}. If it is per second, give `kind=rate`."
            )
        return scheme

    def _decide(self, kind: Kind, amounts: Column | None) -> None:
        self.source.decide(kind=kind)
        if self.table.kind == "rate" and kind != "rate":
            self.source.warn(f"This format holds rates per second, and these were read as {kind}. Check `kind`.")
        if amounts and kind not in ("packets", "counter"):
            kinds.warn_if_running_total(self.source, kind, amounts)

    def time_parts(self, value: Column | None) -> list[Column]:
        """The columns that make up the time."""
        if name := self.options.time_column or self.table.time_name:
            return with_time_of_day(self.columns, named_column(self.columns, "time_column", name))
        is_series = self.kind is None and (self.slot_s or self.table.is_series)
        columns = [column for column in self.columns if column not in self.constants.values()]
        time = find_time_column(columns, "bytes" if is_series else self.kind, value)
        return with_time_of_day(self.columns, time) if time else []

    def _choose_columns(self, value_choice: str | None) -> tuple[list[Column], Column | None]:
        """The columns that make up the time, and that of the values."""
        value = named_column(self.columns, "size_column", value_choice) if value_choice else None
        parts = self.time_parts(value)
        time = parts[0] if parts else None
        if value and self.kind == "gaps" and (time in (None, value) or self._is_gaps_by_another_name(value)):
            self.source.decide(size_column=value.key)
            return [value], None
        if value in parts:
            raise InputError(f"`time_column` and `size_column` both name column {value}. Give two different ones.")
        if time and time.role == "value" and self.kind is None and not self.options.time_column and not _in_time(time):
            return [], time
        free = [column for column in self.columns if column not in (*parts, *self.constants.values())]
        free = [column for column in free if column.name in self.table.value_names] or free
        return parts, value or find_value_column(free, self.kind, self.options, self.table.is_series)

    def _is_gaps_by_another_name(self, value: Column) -> bool:
        """`size_column` names the value column of every kind, and for gaps that may be the gaps themselves."""
        return not self.options.time_column and (value.role == "gap" or (not value.is_whole and value.role != "size"))

    def times(self, parts: list[Column], value: Column | None) -> Times:
        time = parts[0]
        self.source.decide(time_column=time.key)
        if time.type != "number" and self.kind != "gaps":
            return WrittenTimes(self.source, self.table, parts)
        is_open = self.kind is None and not (self.slot_s or self.table.is_series)
        if is_open and kinds.holds_gaps(self.source, time, is_alone=value is None):
            self.kind = "gaps"
        notation = self._notation(time, value, whole=False)
        return NumericTimes(self.source, self.table, time, notation, are_gaps=self.kind == "gaps")

    def _notation(self, column: Column, other: Column | None, whole: bool) -> Notation:
        if self.options.decimal_comma is not None:
            self.source.decide(decimal_comma=self.options.decimal_comma)
        neighbours = [other.texts] if other and other.type == "number" else []
        return Notation(self.source, str(column), whole, neighbours, self.options.decimal_comma)

    def unit_column(self, value: Column) -> Column | None:
        """The next column, if it holds each value's unit."""
        # `Bytes` beside CloudWatch's averages does not say in how long, so there the caller knows better.
        if self.options.value_unit and names_average(value.meaning):
            return None
        for column in self.columns[value.index + 1 : value.index + 2]:
            if column.type != "text":
                continue
            units = column.texts.drop_nulls().unique()
            if all(measure_of(unit) or not unit for unit in units):
                return column if not set(units) <= {"b", "B"} or "unit" in column.name.lower() else None
        return None

    def _kind(self, times: Times | None, value: Column, stated: Measure | None, step_s: float | None) -> Kind:
        if self.constants and stated and value.name == stated.unit:
            return "bytes" if stated.unit == "bytes" else "counts"
        if times is None and value.role == "size":
            text = f"Column {value} holds sizes, and no column seems to hold times. Give `time_column`."
            raise ask_for_column(
                "time_column", text, [each for each in self.columns if each is not value], self.columns
            )
        # Wireshark's I/O graph keeps the name `All Packets` whatever it is set to show.
        is_io_graph = times is not None and times.column.name == "Interval start"
        numbers = value.numbers
        if times and not step_s:
            # In a table that joins series by time, the other series' rows would hide this one's even steps.
            filled = value.cells.str.contains("[0-9]").fill_null(False)
            sample = self.table.sample.filter(filled) if 8 <= filled.sum() <= 0.6 * filled.len() else self.table.sample
            sample_ns = times.parse(times.cells(sample)).drop_nulls().to_numpy()
            is_open = not ((self.slot_s and value.role != "size") or self.table.is_series)
            if is_open and not kinds.looks_like_series(value, stated, sample_ns, times.is_calendar):
                warn_of_doubts_about_packets(self.source, value, stated, sample_ns)
                return "packets"
            step_s = kinds.even_step_s(sample_ns)
            numbers = numbers[::-1] if sample_ns.size and sample_ns[0] > sample_ns[-1] else numbers
        if is_io_graph and not self.options.value_unit:
            if self.options.packet_bytes:
                return "counts"
            stated = None
        kind = series_kind(self.source, self.table, value, stated, numbers, step_s or self.slot_s)
        if kind == "bytes" and not (self.slot_s or self.table.is_series) and kinds.may_be_frames(value, stated):
            self.source.warn("The evenly spaced rows were read as slots. If each is a packet, give `kind=packets`.")
        return kind


def _is_count(kind: Kind, column: Column) -> bool:
    """Whether the values must be whole. A slot's total need not be, unless others in its column plainly are."""
    return kind not in SERIES_KINDS or not column.texts.str.contains("[.,]").all()


def _in_time(column: Column) -> bool:
    return bool(time_unit_of(column.suffix))
