"""Rows and columns as a reader hands them over."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from burstline.errors import TooLargeError
from burstline.traces.options import Kind, TimeUnit

ROW = "row"
"""The column of line or row numbers, for messages."""
FAULT = "fault"
"""An optional column that says why a row is bad, or is null."""

SAMPLE_ROWS = 1000
_MOST_COLUMNS = 1000

Wanted = Mapping[int, pl.DataType]
"""The columns to read, by index, each with the type it seems to have. A reader may give text instead."""


@dataclass
class Table:
    """In every frame a column is named by its index."""

    names: list[str]
    """Empty for a column without one."""
    sample: pl.DataFrame
    """The first rows, as text."""
    blocks: Callable[[Wanted], Iterator[pl.DataFrame]]
    row_word: str = "Line"

    # What the format itself tells:
    first_row: int | None = None
    titles: str = ""
    """The text above the header."""
    kind: Kind | None = None
    is_series: bool = False
    time_unit: TimeUnit | None = None
    value_label: str = ""
    """Words for the values' unit that are not in a column's name."""
    times_mark_ends: bool = False
    counter_wraps: bool = True

    @classmethod
    def of_frames(
        cls, names: list[str], frames: Callable[[], Iterator[pl.DataFrame]], row_word: str = "Line"
    ) -> "Table":
        """From a reader whose every frame has all the columns, as text."""
        first = next((frame for frame in frames() if frame.height), None)
        sample = pl.DataFrame() if first is None else first.head(SAMPLE_ROWS).drop(ROW, FAULT, strict=False)
        return cls(names, sample, lambda wanted: frames(), row_word)


def check_width(columns: int) -> None:
    if columns > _MOST_COLUMNS:
        raise TooLargeError(
            f"The table has {columns:,} columns and the limit is {_MOST_COLUMNS:,}. Give each packet or slot a row."
        )
