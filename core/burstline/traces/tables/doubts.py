"""What a way of reading a table still lacks, or only assumes."""

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.traces.questions import ask
from burstline.traces.source import Source
from burstline.traces.tables import kinds
from burstline.traces.tables.columns import SERIES_KINDS, Column, ask_for_column
from burstline.traces.tables.series import Scheme
from burstline.traces.tables.times import NumericTimes, unit_question
from burstline.traces.tables.units import Measure


def warn_of_doubts_about_packets(source: Source, value: Column, stated: Measure | None, sample_ns: Ints) -> None:
    is_size = value.role == "size"
    if value.name and not (is_size or stated or source.options.size_column):
        source.warn(f"Column {value} was read as sizes in bytes. If it is not, give `packet_bytes`.")
    step_s = kinds.even_step_s(sample_ns) if np.unique(sample_ns).size == sample_ns.size >= 5 else None
    are_frames = is_size and kinds.may_be_frames(value, stated) and value.numbers.all()
    if step_s and (step_s >= 10 or not are_frames):
        source.warn("The evenly spaced rows were read as packets. If they are slots, give `kind`.")


def checked(source: Source, columns: list[Column], scheme: Scheme) -> Scheme:
    """Ask for what is still lacking, and say where the unit of time is only assumed."""
    times = scheme.times
    if times is None:
        if scheme.kind not in SERIES_KINDS:
            text = "No column seems to hold the times. Give `time_column`, or check `kind`."
            raise ask_for_column("time_column", text, columns, columns)
        if scheme.slot_s is None:
            raise ask("slot_s", "The series has no column of times. Give `slot_s`, or name one as `time_column`.")
    elif isinstance(times, NumericTimes) and times.is_assumed and times.column.is_whole:
        values = times.column.numbers
        steps = values if times.are_gaps else np.abs(np.diff(values))
        if scheme.slot_s and scheme.kind in SERIES_KINDS and steps.size and steps.min() == 1 == np.median(steps):
            return scheme._replace(times_count_slots=True)
        if scheme.kind not in SERIES_KINDS and _are_long_for_seconds(steps):
            raise unit_question(times.column, "its whole numbers are far apart for seconds")
        if not scheme.slot_s:
            source.warn(f"Column {times.column} was read as seconds. If it is not, give `time_unit`.")
    return scheme


def _are_long_for_seconds(steps: Floats) -> bool:
    """A few rows are an example that someone typed, perhaps with a long pause to let the queue drain."""
    if steps.size < 10:
        return bool(steps.size and np.median(steps) > 1000)
    return bool(steps.mean() > (5 if steps.size >= 50 and np.ptp(steps) > 0 else 60))
