"""Rows and series that only add up the others, as spreadsheets and dashboards append them.

The name raises the question and the numbers settle it, since a link may be called anything.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from burstline.traces import SlotSeries
from burstline.traces.all_series import NamedSeries
from burstline.traces.source import listed, quoted

_TOTAL = re.compile(
    r"(?i)(?<![^\W_])(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt|all|overall)"
    r"(?:[ _](?:of )?(?:all )?(?:links|interfaces|ports|circuits))?(?![^\W_])"
)
_NO_TOTAL = re.compile(r"(?i)(?:bytes|octets|bits|packets)_total")
_ASIDE = re.compile(r"\([^()]*\)")
# Exports round to three digits, both the parts and their sum.
_ROUNDING = 0.01
_SHARE_OF_SLOTS = 0.95


class Totals(NamedTuple):
    places: set[int]
    notes: list[str]


def names_total(name: str) -> bool:
    """`Lisbon total` does, and `All Saints` does not: speeds add up by chance too often to go by less."""
    name = _ASIDE.sub("", name[:255]).rstrip(" :.*=")
    return any(found.end() == len(name) for found in _TOTAL.finditer(name))


def total_series(series: Sequence[NamedSeries]) -> Totals:
    """A series with no direction adds up both."""
    # Every name of a file may hold such a word, as those from `sum(…)` do.
    words = [len(_TOTAL.findall(_NO_TOTAL.sub("", each.name))) for each in series]
    fewest = min(words)

    def is_sum(at: int, others: list[int], least: int) -> bool:
        parts = [series[other].trace for other in others if series[at].direction in (None, series[other].direction)]
        return len(parts) >= least and _adds_up(series[at].trace, parts)

    named = [at for at, count in enumerate(words) if count > fewest]
    return _totals([each.link or "" for each in series], [each.name for each in series], named, is_sum)


def total_rows(names: Sequence[str], speeds: Sequence[Mapping[str, float]]) -> Totals:
    """Of a table of links. `speeds` has each row's rates by field."""

    def is_sum(at: int, others: list[int], least: int) -> bool:
        if len(others) < least:
            return False
        sums = {field: sum(speeds[other].get(field, 0) for other in others) for field in speeds[at]}
        return bool(sums) and all(math.isclose(speeds[at][field], sums[field], rel_tol=_ROUNDING) for field in sums)

    return _totals(names, names, [at for at, name in enumerate(names) if names_total(name)], is_sum)


def _totals(
    links: Sequence[str], names: Sequence[str], named: list[int], is_sum: Callable[[int, list[int], int], bool]
) -> Totals:
    """`Total` may add up all, and `r1 total` those whose names start with `r1`. Either may close a block of them."""
    # A column's link has lost its last word already: that of `Grand total in` is `Grand`.
    scopes = {at: _words(_TOTAL.sub(" ", _ASIDE.sub("", links[at]))).removesuffix("grand ") for at in named}
    plain = [_words(link) for link in links] if named else []
    blocks = {at: list(range(before + 1, at)) for before, at in pairwise([-1, *named])}
    # Two equal speeds prove little, unless the table is seen to close its blocks with sums.
    least_block = 1 if any(is_sum(at, block, 2) for at, block in blocks.items()) else 2
    found: set[int] = set()
    # Subtotals go first, so that the grand total does not count them.
    for at in sorted(named, key=lambda at: not scopes[at]):
        scope = scopes[at]
        others = [
            i for i, link in enumerate(plain) if link.startswith(scope) and scopes.get(i) != scope and i not in found
        ]
        if is_sum(at, others, 2 if scope else 1) or is_sum(at, blocks[at], least_block):
            found.add(at)
    notes = []
    if found:
        notes.append(f"Left out for being the sum of other links: {_listed(names, sorted(found))}.")
    if kept := [at for at in named if at not in found and not scopes[at] and len(named) < len(links)]:
        notes.append(f"Named like a total, but not the sum of the others, and so kept: {_listed(names, kept)}.")
    return Totals(found, notes)


def _words(name: str) -> str:
    return "".join(f"{word} " for word in re.findall(r"[^\W_]+", name.lower()))


def _listed(names: Sequence[str], places: list[int]) -> str:
    return listed([quoted(names[at]) for at in places])


def _adds_up(total: SlotSeries, parts: list[SlotSeries]) -> bool:
    """A part counts as nothing where it was not measured, as it does in a spreadsheet."""
    if not all(each.has("bytes") and math.isclose(each.slot_s, total.slot_s, rel_tol=1e-3) for each in (total, *parts)):
        return False
    stated = total.totals("bytes")
    added = np.zeros(stated.size)
    for part in parts:
        first = round((part.start_ns - total.start_ns) / 1e9 / total.slot_s)
        values = part.totals("bytes")[max(-first, 0) : max(stated.size - first, 0)]
        added[max(first, 0) :][: values.size] += np.nan_to_num(values)
    busy = ~np.isnan(stated) & (stated + added > 0)
    return bool(busy.any() and np.isclose(added[busy], stated[busy], rtol=_ROUNDING, atol=0).mean() >= _SHARE_OF_SLOTS)
