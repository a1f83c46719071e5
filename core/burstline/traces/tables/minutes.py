"""Parsing written times quickly, in any spelling: neighbouring packets differ only in their seconds."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

Parser = Callable[[pl.Series], pl.DataFrame]
"""Gives each text a row whose `ns` is its time, or null."""

_AROUND_SECONDS = re.compile(r"(?P<before>.*[0-9]:[0-9]{2}:)[0-9]{2}(?:(?P<mark>[.,])[0-9]+)?(?P<after>.*)")
_FEWEST_ROWS = 2000
_MOST_SHAPES = 6


def parse_by_minute(texts: pl.Series, parse: Parser, tries: int = _MOST_SHAPES) -> pl.DataFrame:
    """What `parse` gives, without asking it about more than one row of each minute."""
    shape = _AROUND_SECONDS.fullmatch((texts[0] or "")[:100]) if tries and texts.len() >= _FEWEST_ROWS else None
    parsed = None if shape is None else _parse_shape(texts, parse, shape)
    if parsed is None:
        return parse(texts)
    if not parsed["ns"].has_nulls():
        return parsed
    # Another zone, the other half of the day, or an hour with one more digit.
    left = parsed["ns"].is_null().arg_true()
    found = parse_by_minute(texts.gather(left), parse, tries - 1)
    return pl.DataFrame([column.scatter(left, found[column.name]) for column in parsed])


def _parse_shape(texts: pl.Series, parse: Parser, shape: re.Match[str]) -> pl.DataFrame | None:
    """Null for the rows whose seconds stand elsewhere or before another ending. None if few rows share a minute."""
    at, after = len(shape["before"]), shape["after"]
    before, runs = texts.str.head(at).rle().struct.unnest().select("value", "len").get_columns()
    if 4 * runs.len() > texts.len():
        return None
    # That 01 comes a second after 00 shows that these digits are the seconds in every row.
    both = parse(pl.concat([before + f"00{after}", before + f"01{after}"]))
    minutes, second_later = both[: runs.len()], both["ns"][runs.len() :]
    minutes = minutes.with_columns(ns=pl.when(second_later - pl.col("ns") == 10**9).then("ns"))
    rows = minutes[pl.Series(np.repeat(np.arange(runs.len(), dtype=np.uint32), runs.to_numpy()))]
    return rows.with_columns(ns=rows["ns"] + _seconds_ns(texts.str.slice(at), shape["mark"] or ".", after))


def _seconds_ns(rests: pl.Series, mark: str, after: str) -> pl.Series:
    fits = rests.str.contains(rf"^[0-5][0-9](?:[{mark}][0-9]{{1,9}})?{pl.escape_regex(after)}$").fill_null(False)
    seconds = rests.str.strip_suffix(after) if after else rests
    seconds = seconds.str.replace(",", ".", literal=True) if mark == "," else seconds
    ns = (seconds.cast(pl.Float64, strict=False) * 1e9).round().cast(pl.Int64, strict=False)
    return ns if fits.all() else ns.set(~fits, None)
