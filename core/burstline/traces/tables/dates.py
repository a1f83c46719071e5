"""Dates and times of day in the usual spellings, to the nanosecond."""

import re

import polars as pl

from burstline.times import DAY_S

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
MONTH = rf"(?P<month>{'|'.join(_MONTH_NAMES)})[a-z]*\.?"
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?)?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r"\s*(?:(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hours>[0-9]{1,2}):?(?P<zone_minutes>[0-9]{2})?)?"
    r"\s*(?P<zone>z|[a-z]{3,5}|[a-zä. ]+(?:time|zeit)|[(\[][a-z_/ ]+[)\]])?"
)
_TIME = rf"(?:(?:\s*[t,_@-]\s*|\s+|\s+at\s+){_CLOCK}{_ZONE})?"
# Only after a year of four digits: in syslog's `Jan 15 10:00:01`, the hour would pass for the year.
_TIME_AFTER_COLON = rf":{_CLOCK}{_ZONE}"
_COMPACT_TIME = (
    r"(?:[t_ -]?(?P<hour>[0-9]{2}):?(?P<minute>[0-9]{2}):?(?P<second>[0-9]{2})?(?:\.(?P<fraction>[0-9]+))?)?"
)
_EITHER_ORDER = rf"{_WEEKDAY}(?P<first>[0-9]{{1,2}})[-/.] ?(?P<other>[0-9]{{1,2}})[-/.] ?{_YEAR}{_TIME}"

FORMS = [
    rf"{_WEEKDAY}(?P<year>[0-9]{{4}})[-/.](?P<month>[0-9]{{1,2}}|[a-z]{{3}})[-/.](?P<day>[0-9]{{1,2}}){_TIME}",
    _EITHER_ORDER,
    rf"{_WEEKDAY}{_DAY}[-/ ]{MONTH},?[-/ ]{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{MONTH}[-/ ]\s*{_DAY},?[-/ ]{_YEAR}{_TIME}",
    rf"{_DAY}[-/](?P<month>[a-z]{{3}})[-/](?P<year>[0-9]{{4}}){_TIME_AFTER_COLON}",
    rf"(?P<year>[0-9]{{4}})[-/.](?P<month>[0-9]{{1,2}})[-/.](?P<day>[0-9]{{1,2}}){_TIME_AFTER_COLON}",
    rf"{_WEEKDAY}{MONTH}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s+(?P<year>[0-9]{{4}})",
    rf"(?P<year>(?:19|20)[0-9]{{2}})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9]){_COMPACT_TIME}{_ZONE}",
]
CLOCK_ALONE = _CLOCK + _ZONE

_FIELDS = sorted(set(re.findall(r"\?P<(\w+)>", "".join(FORMS))))
_MONTHS = {name: str(number) for number, name in enumerate(_MONTH_NAMES, 1)}
# Hours east of Greenwich. Names that several regions share, such as CST and IST, count as no zone.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3}
_ZONES |= {"jst": 9, "kst": 9, "aest": 10, "aedt": 11, "edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_FIRST_YEAR, _LAST_YEAR = 1824, 2115


def parse_dates(texts: pl.Series, day_first: bool | None) -> pl.DataFrame:
    """`ns` since 1970, null where a text is no date; and `zoned`, false where `ns` is still the local clock's."""
    parsed = _plain_iso(texts)
    for form in FORMS:
        left = (parsed["ns"].is_null() & texts.is_not_null()).arg_true()
        if left.is_empty():
            break
        fields = _fields(texts.gather(left), form)
        if not fields["year"].count():
            continue
        found = _instants(fields, day_first)
        parsed = pl.DataFrame([parsed[name].scatter(left, found[name]) for name in parsed.columns])
    return parsed


def parse_clocks(texts: pl.Series) -> pl.Series:
    """Nanoseconds since midnight."""
    return _fields(texts, CLOCK_ALONE).select(_clock_ns(most_hours=99)).to_series()


def order_evidence(texts: pl.Series) -> tuple[int, int, str | None]:
    """How many dates must have the day first, how many the month, and one that reads differently each way."""
    fields = _fields(texts, _EITHER_ORDER)
    first, other = fields["first"].cast(pl.Int32), fields["other"].cast(pl.Int32)
    doubtful = texts.filter((first <= 12) & (other <= 12) & (first != other))
    counts = ((first > 12) & (other <= 12)).sum(), ((other > 12) & (first <= 12)).sum()
    return int(counts[0]), int(counts[1]), doubtful[0] if doubtful.len() else None


def seems_year_first(texts: pl.Series) -> bool:
    """Whether the last of three short numbers changes more often than the first two, as in 24-01-15, 24-01-16."""
    fields = _fields(texts, _EITHER_ORDER).filter(pl.col("year").str.len_bytes() == 2)
    return fields["year"].n_unique() > max(fields["first"].n_unique(), fields["other"].n_unique())


def has_either_order(texts: pl.Series) -> bool:
    """Whether most of these dates begin with two numbers that may each be the day or the month."""
    return 2 * texts.str.contains(f"(?i)^{_EITHER_ORDER}$").sum() >= max(texts.count(), 1)


def _plain_iso(texts: pl.Series) -> pl.DataFrame:
    """The commonest spelling, padded to one width, which polars parses many times faster than any other."""
    first = texts[0] or ""
    suffix = next((suffix for suffix in ("Z", "+00:00") if first.endswith(suffix)), "")
    text = pl.col("text").str.strip_suffix(suffix) if suffix else pl.col("text")
    length = text.str.len_bytes()
    padded = pl.when(length == 19).then(text + ".").otherwise(text).str.pad_end(29, "0")
    # Polars wraps a year that nanoseconds cannot hold.
    safe = (length >= 19) & (text >= str(_FIRST_YEAR)) & (text < str(_LAST_YEAR + 1)) & (text.str.slice(4, 1) == "-")
    safe &= pl.col("text").str.ends_with(suffix)
    spelling = f"%Y-%m-%d{'T' if first[10:11] == 'T' else ' '}%H:%M:%S.%9f"
    ns = pl.when(safe).then(padded).str.to_datetime(spelling, time_unit="ns", strict=False, cache=False)
    return texts.to_frame("text").lazy().select(ns=ns.cast(pl.Int64), zoned=pl.lit(bool(suffix))).collect()


def _fields(texts: pl.Series, form: str) -> pl.DataFrame:
    fields = texts.str.to_lowercase().str.extract_groups(f"^{form}$").struct.unnest()
    return fields.with_columns(pl.lit(None, pl.String).alias(name) for name in _FIELDS if name not in fields.columns)


def _number(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64)


def _clock_ns(most_hours: int) -> pl.Expr:
    hour, minute, second = _number("hour"), _number("minute"), _number("second").fill_null(0)
    in_half = pl.when(hour <= 12).then(hour % 12 + 12 * (pl.col("half") == "p").cast(pl.Int64))
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(in_half)
    fraction = pl.col("fraction").str.slice(0, 9).str.pad_end(9, "0").cast(pl.Int64).fill_null(0)
    seconds = (hour * 60 + minute) * 60 + second
    return pl.when(seconds <= most_hours * 3600, minute < 60, second <= 60).then(seconds * 10**9 + fraction)


def _instants(fields: pl.DataFrame, day_first: bool | None) -> pl.DataFrame:
    first, other = _number("first"), _number("other")
    evident = pl.when((first > 12) | (other > 12) | (first == other)).then(first > 12)
    leads = evident if day_first is None else pl.lit(day_first)
    day = pl.coalesce("day", pl.when(leads).then("first").when(~leads).then("other"))
    month = pl.coalesce(pl.col("month").replace(_MONTHS), pl.when(leads).then("other").when(~leads).then("first"))
    year = _number("year")
    year = pl.when(pl.col("year").str.len_bytes() == 2).then(1970 + (year + 30) % 100).otherwise(year)
    year = pl.when(year.is_between(_FIRST_YEAR, _LAST_YEAR)).then(year)
    days = pl.concat_str(year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
    clock_ns = pl.when(pl.col("hour").is_null()).then(0).otherwise(_clock_ns(most_hours=24))
    east = (_number("zone_hours") * 60 + _number("zone_minutes").fill_null(0)) * (pl.col("sign") + "1").cast(pl.Int64)
    minutes = pl.coalesce(east, 60 * pl.col("zone").replace_strict(_ZONES, default=None, return_dtype=pl.Int64))
    ns = (days * DAY_S - minutes.fill_null(0) * 60) * 10**9 + clock_ns
    return fields.select(ns=pl.when(minutes.fill_null(0).abs() <= 18 * 60).then(ns), zoned=minutes.is_not_null())
