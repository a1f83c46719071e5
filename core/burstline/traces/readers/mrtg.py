"""MRTG's log: the counters, then rates in bytes per second, the newest first and in ever longer steps."""

import re
from itertools import pairwise

from burstline.errors import InputError
from burstline.times import DAY_S
from burstline.traces.readers.records import frame_of
from burstline.traces.source import Source, quoted
from burstline.traces.tables.grid import check_slot_limit
from burstline.traces.tables.table import Table
from burstline.traces.text import document, head_text

_STEP_S, _LONGEST_STEP_S = 300, DAY_S
_NAMES = ["time", "in", "out", "max in", "max out"]
_ROW = r"[0-9]{9,10}(?:[ \t]+[0-9]{1,20}(?:\.[0-9]+)?){4}"


def matches(source: Source) -> bool:
    return bool(
        re.match(rf"\s*([0-9]{{9,10}})(?:[ \t]+-?[0-9]+){{2}}\s*\n(?=\s*\1\s)(?:\s*{_ROW}){{2}}", head_text(source))
    )


def read(source: Source) -> Table:
    rows: dict[int, list[str]] = {}
    for number, line in [each for each in enumerate(document(source).splitlines(), 1) if each[1].strip()][1:]:
        if re.fullmatch(_ROW, line.strip()):
            rows[number] = line.split()
        else:
            source.reject(f"Line {number}: {quoted(line)} is not a time and four rates.")
    # A row is the mean since the row below it. The newest are off the grid, and a new log is filled up with zeros.
    steps = {number: int(rows[number][0]) - int(rows[older][0]) for number, older in pairwise(rows)}
    oldest = max((number for number, row in rows.items() if any(map(float, row[1:]))), default=0)
    steps = {at: step for at, step in steps.items() if at <= oldest and step > 0 and step % _STEP_S == 0}
    steps = {at: step for at, step in steps.items() if int(rows[at][0]) % _STEP_S == 0}
    longest_s = min(max(source.options.slot_s or 0, _STEP_S), _LONGEST_STEP_S)
    slots = {at: step // _STEP_S for at, step in steps.items() if step <= longest_s}
    if not slots:
        raise InputError("The log has no traffic in steps of five minutes. Give `slot_s=1800` for its older rows.")
    if len(slots) < len(steps):
        source.warn(
            f"Only the rows of up to {longest_s:g} s were read: MRTG keeps the older ones as longer means, which "
            "flatten peaks. `slot_s` of 1800, 7200 or 86400 reads further back."
        )
    check_slot_limit(source, sum(slots.values()))
    spread = [(at, int(rows[at][0]) - back * _STEP_S) for at, count in slots.items() for back in range(count)]
    records = [dict(zip(_NAMES, [str(time), *rows[at][1:]], strict=True)) for at, time in spread]
    table = Table.of_frame(_NAMES, frame_of([at for at, _ in spread], records, _NAMES))
    table.kind, table.time_unit, table.times_mark_ends = "rate", "s", True
    table.value_label, table.value_names = "bytes/s", ["in", "out"]
    return table
