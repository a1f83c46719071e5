"""Deciding how a table is to be read: which columns, what kind of rows, and in which units."""

from dataclasses import replace

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.errors import InputError
from burstline.traces import Trace
from burstline.traces.options import Kind
from burstline.traces.source import Source, listed, quoted
from burstline.traces.tables import kinds
from burstline.traces.tables.building import Scheme, build_packets, build_series
from burstline.traces.tables.columns import (
    SERIES_KINDS,
    Column,
    columns_of,
    find_time_column,
    find_value_column,
    named_column,
)
from burstline.traces.tables.dates import MONTH
from burstline.traces.tables.numbers import Notation
from burstline.traces.tables.selecting import selected_series
from burstline.traces.tables.table import Table
from burstline.traces.tables.times import NumericTimes, Times, WrittenTimes, unit_question
from burstline.traces.tables.units import Measure, measure_of, time_unit_of
from burstline.traces.tables.values import Values, measure_for, stated_measure

_LBL_COLUMNS = ["time", "source", "destination", "source port", "destination port", "size"]


def read_table(source: Source, table: Table) -> Trace:
    if not (table.sample.height and table.names):
        raise source.nothing_read()
    table, value_choice = selected_series(source, table)
    columns = columns_of(table)
    _name_known_layout(source, columns)
    _check_dates_are_whole(columns)
    source.decide(columns=[column.key for column in columns], first_row=table.first_row)
    scheme = _Interpreter(source, table, columns).scheme(value_choice)
    source.decide(kind=scheme.kind)
    if table.kind == "rate" and scheme.kind != "rate":
        source.warn(f"rrdtool and Cacti give rates per second, and these were read as {scheme.kind}. Check `kind`.")
    amounts = scheme.times if scheme.kind == "gaps" else scheme.values
    if amounts and scheme.kind not in ("packets", "counter"):
        kinds.warn_if_running_total(source, scheme.kind, amounts.column)
    return (build_series if scheme.kind in SERIES_KINDS else build_packets)(source, table, scheme)


def _name_known_layout(source: Source, columns: list[Column]) -> None:
    """The Internet Traffic Archive's TCP traces have six columns and no header."""
    if len(columns) != 6 or source.options.size_column or source.decided.get("delimiter") != "space":
        return
    if any(column.name or column.type != "number" for column in columns) or columns[0].is_whole:
        return
    if all(column.is_whole and column.numbers.max(initial=0) < 1 << 16 for column in columns[1:]):
        columns[:] = [replace(column, name=name) for column, name in zip(columns, _LBL_COLUMNS, strict=True)]
        source.warn(
            "The six columns were read as a TCP trace of the Internet Traffic Archive, whose last column counts "
            "data bytes without headers. If it is something else, give `size_column`."
        )


def _check_dates_are_whole(columns: list[Column]) -> None:
    """The day and the year of a date that the delimiter has cut up would pass for times or sizes."""
    if any(column.name or column.type == "date" for column in columns):
        return
    for column in columns[:-1]:
        if column.type == "text" and column.texts.str.contains(rf"(?i)^{MONTH}( +[0-9]+)?,?$").all():
            raise InputError(
                f"The dates are split over several columns, around {quoted(column.cells[0])}. "
                "Save the file with quotes or with tabs as its `delimiter`; in tshark, use frame.time_epoch."
            )


class _Interpreter:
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

    def scheme(self, value_choice: str | None) -> Scheme:
        parts, value = self._choose_columns(value_choice)
        times = self._times(parts, value) if parts else None
        if value is None:
            if times is None or self.kind in SERIES_KINDS or self.table.is_series:
                missing = "times" if times is None else "values"
                option = "time_column" if times is None else "size_column"
                names = listed([str(column) for column in self.columns])
                raise InputError(f"None of the columns ({names}) seems to hold the {missing}. Give `{option}`.")
            return self._checked(Scheme(self.kind or "packets", times, None, None, None))
        unit_column = self._unit_column(value)
        stated = stated_measure(self.source, self.table, value, unit_column)
        kind = self.kind or self._kind(times, value, stated)
        measure = measure_for(self.source, kind, stated, value)
        notation = self._notation(value, parts, whole=kind != "rate" and measure.factor <= 1 and _is_count(kind, value))
        unit = measure.text + ("/s" if kind == "rate" and not measure.is_rate else "")
        self.source.decide(size_column=value.key, value_unit=unit)
        packet_bytes = self.options.packet_bytes or int(self._constant("packet_bytes") or 0) or None
        values = Values(value, unit_column, notation, kind, measure)
        return self._checked(Scheme(kind, times, values, self.slot_s, packet_bytes))

    def _choose_columns(self, value_choice: str | None) -> tuple[list[Column], Column | None]:
        """The columns that make up the time, and that of the values."""
        options = self.options
        columns = [column for column in self.columns if column not in self.constants.values()]
        value = named_column(self.columns, "size_column", value_choice) if value_choice else None
        if options.time_column:
            time: Column | None = named_column(self.columns, "time_column", options.time_column)
        else:
            is_series = self.kind is None and (self.slot_s or self.table.is_series)
            time = find_time_column(columns, "bytes" if is_series else self.kind, value)
        if value and self.kind == "gaps" and (time in (None, value) or self._is_gaps_by_another_name(value)):
            self.source.decide(size_column=value.key)
            return [value], None
        if time and time is value:
            raise InputError(f"`time_column` and `size_column` both name column {time}. Give two different ones.")
        if time and time.role == "value" and self.kind is None and not options.time_column and not _in_time(time):
            return [], time
        parts = self._with_time_of_day(time) if time else []
        free = [column for column in columns if column not in parts]
        return parts, value or find_value_column(free, self.kind, options)

    def _is_gaps_by_another_name(self, value: Column) -> bool:
        """`size_column` names the value column of every kind, and for gaps that may be the gaps themselves."""
        return not self.options.time_column and (value.role == "gap" or (not value.is_whole and value.role != "size"))

    def _with_time_of_day(self, time: Column) -> list[Column]:
        """A date without a time takes the time of day, and any AM or PM, from other columns."""
        clocks = [column for column in self.columns if column.type == "clock" or _is_spreadsheet_clock(column)]
        days = [
            column
            for column in self.columns
            if column.type == "date" and not column.texts.str.replace(" 00:00:00$", "").str.contains(":").any()
        ]
        if not (clocks and days and time in (*clocks, *days)):
            return [time]
        parts = [time if time in days else days[0], time if time in clocks else clocks[0]]
        following = self.columns[parts[1].index + 1 : parts[1].index + 2]
        return parts + [column for column in following if column.texts.str.contains(r"(?i)^([ap]m|[+-]\d{4})$").all()]

    def _times(self, parts: list[Column], value: Column | None) -> Times:
        time = parts[0]
        self.source.decide(time_column=time.key)
        if time.type != "number" and self.kind != "gaps":
            return WrittenTimes(self.source, self.table, parts)
        is_open = self.kind is None and not (self.slot_s or self.table.is_series)
        if is_open and kinds.holds_gaps(self.source, time, is_alone=value is None):
            self.kind = "gaps"
        notation = self._notation(time, [value] if value else [], whole=False)
        return NumericTimes(self.source, self.table, time, notation, are_gaps=self.kind == "gaps")

    def _notation(self, column: Column, others: list[Column], whole: bool) -> Notation:
        if self.options.decimal_comma is not None:
            self.source.decide(decimal_comma=self.options.decimal_comma)
        neighbours = [other.texts for other in others if other.type == "number"]
        return Notation(self.source, str(column), whole, neighbours, self.options.decimal_comma)

    def _unit_column(self, value: Column) -> Column | None:
        """The next column, if it holds each value's unit."""
        for column in self.columns[value.index + 1 : value.index + 2]:
            units = column.texts.drop_nulls().unique()
            if column.type == "text" and all(measure_of(unit) or not unit for unit in units):
                return column if not set(units) <= {"b", "B"} or "unit" in column.name.lower() else None
        return None

    def _kind(self, times: Times | None, value: Column, stated: Measure | None) -> Kind:
        if self.constants and stated and value.name == stated.unit:
            return "bytes" if stated.unit == "bytes" else "counts"
        if times is None and value.role == "size":
            raise InputError(f"Column {value} holds sizes, and no column seems to hold times. Give `time_column`.")
        if times and not (self.slot_s and value.role != "size") and not self.table.is_series:
            sample_ns = times.parse(times.cells(self.table.sample)).drop_nulls().to_numpy()
            if not kinds.looks_like_series(value, stated, sample_ns, times.is_calendar):
                self._warn_of_doubts_about_packets(value, stated, sample_ns)
                return "packets"
        # Wireshark's I/O graph keeps the name `All Packets` whatever it is set to show.
        unsure = times and times.column.name == "Interval start" and not self.options.value_unit
        kind = kinds.series_kind(value, None if unsure else stated)
        if kind == "bytes" and not (self.slot_s or self.table.is_series) and kinds.may_be_frames(value, stated):
            self.source.warn("The evenly spaced rows were read as slots. If each is a packet, give `kind=packets`.")
        return kind

    def _warn_of_doubts_about_packets(self, value: Column, stated: Measure | None, sample_ns: Ints) -> None:
        is_size = value.role == "size"
        if value.name and not (is_size or stated or self.options.size_column):
            self.source.warn(f"Column {value} was read as sizes in bytes. If it is not, give `packet_bytes`.")
        step_s = kinds.even_step_s(sample_ns) if np.unique(sample_ns).size == sample_ns.size >= 5 else None
        if step_s and (step_s >= 10 or not is_size):
            self.source.warn("The evenly spaced rows were read as packets. If they are slots, give `kind`.")

    def _checked(self, scheme: Scheme) -> Scheme:
        """Ask for what is still lacking, and say where the unit of time is only assumed."""
        times = scheme.times
        if times is None:
            if scheme.kind not in SERIES_KINDS:
                raise InputError("No column seems to hold the times. Give `time_column`, or check `kind`.")
            if scheme.slot_s is None:
                raise InputError("The series has no column of times. Give `slot_s`, or name one as `time_column`.")
        elif isinstance(times, NumericTimes) and times.is_assumed and times.column.is_whole:
            values = times.column.numbers
            steps = values if times.are_gaps else np.abs(np.diff(values))
            if scheme.slot_s and scheme.kind in SERIES_KINDS and steps.size and steps.min() == 1 == np.median(steps):
                return scheme._replace(times_count_slots=True)
            if scheme.kind not in SERIES_KINDS and _are_long_for_seconds(steps):
                raise unit_question(times.column, "its whole numbers are far apart for seconds")
            if not scheme.slot_s:
                self.source.warn(f"Column {times.column} was read as seconds. If it is not, give `time_unit`.")
        return scheme


def _are_long_for_seconds(steps: Floats) -> bool:
    """A few rows are an example that someone typed, perhaps with a long pause to let the queue drain."""
    if steps.size < 10:
        return bool(steps.size and np.median(steps) > 1000)
    return bool(steps.mean() > (5 if steps.size >= 50 and np.ptp(steps) > 0 else 60))


def _is_count(kind: Kind, column: Column) -> bool:
    """Whether the values must be whole. A slot's total need not be, unless others in its column plainly are."""
    return kind not in SERIES_KINDS or not column.texts.str.contains("[.,]").all()


def _in_time(column: Column) -> bool:
    return bool(time_unit_of(column.suffix))


def _is_spreadsheet_clock(column: Column) -> bool:
    return column.type == "date" and bool(column.texts.str.contains("^1899-12-3[01] ").all())
