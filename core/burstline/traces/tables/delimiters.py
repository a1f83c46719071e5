"""Finding what separates the columns of a text, and splitting its lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from burstline.traces.options import Delimiter
from burstline.traces.tables.cells import cell_type, column_type, is_comment, is_value
from burstline.traces.tables.names import role_of

CHARACTERS: dict[Delimiter, str] = {
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": " ",
    "none": "\x1f",
}
_MOST_LINES_IN_A_CELL = 20
_TRIAL_LINES = 100


def split_rows(lines: list[str], first: int, delimiter: Delimiter) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and its cells, stripped."""
    character, taken = CHARACTERS[delimiter], 0
    for index, line in enumerate(lines):
        if index < taken:
            continue
        if '"' in line and not is_comment(line):
            cells, length = _split_quoted(lines[index : index + _MOST_LINES_IN_A_CELL], character)
            taken = index + length
        else:
            cells = line.split(None if delimiter == "space" else character)
        yield first + index, [cell.strip() for cell in cells]


def _split_quoted(lines: list[str], character: str) -> tuple[list[str], int]:
    """The row that starts at the first line, and how many lines it takes."""
    if character == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # A stray quote must not swallow the rows below it, so only a strictly well-formed row may go on.
    for reader in (
        csv.reader((line + "\n" for line in lines), delimiter=character, skipinitialspace=True, strict=True),
        csv.reader(lines[:1], delimiter=character, skipinitialspace=True, escapechar="\\"),
    ):
        try:
            return next(reader), reader.line_num
        except csv.Error:
            continue
    return lines[0].split(character), 1


def find_delimiter(lines: list[str], expects_one_column: bool) -> Delimiter:
    """The one that splits the last of these lines, which are past any titles, into columns of values."""
    lines = [line for line in lines if line.strip(' \t,;"') and not is_comment(line)]
    for name, character in CHARACTERS.items():
        if lines and lines[0].strip(' ,;"').lower() == f"sep={character}".strip(" ,;") and character in lines[0]:
            return name
    data = [line for line in lines if re.search(r"\d", line)][-_TRIAL_LINES:]
    spaced = _Trial(data, "space")
    for name in ("tab", "semicolon", "pipe"):
        trial = _Trial(data, name)
        # Tabs that only align columns come in varying numbers.
        aligned = (
            name == "tab" and spaced.is_even and spaced.is_all_values and not (trial.is_even and trial.is_all_values)
        )
        if trial.width > 1 and trial.value_columns and not (aligned and spaced.width > 1 and not trial.is_even):
            return name
    if _is_one_column(lines, data, expects_one_column):
        return "none"
    commas = _Trial(data, "comma")
    if commas.width == 1 or (spaced.width > 1 and spaced.is_all_values and not commas.is_all_values):
        return "space" if spaced.width > 1 else "none"
    names = lines[0].split(",")
    has_header = len(names) == commas.width and all(" " not in name.strip() and role_of(name) for name in names)
    return "comma" if has_header or commas.value_columns >= min(2, spaced.value_columns) else "space"


class _Trial:
    def __init__(self, lines: list[str], delimiter: Delimiter) -> None:
        rows = [cells for _, cells in split_rows(lines, 1, delimiter)]
        self.width = commonest_width(rows)
        full = [cells[:50] for cells in rows if len(cells) == self.width]
        types = [column_type(column) for column in zip(*full, strict=True)]
        self.value_columns = sum(map(is_value, types))
        self.is_all_values = "text" not in types
        self.is_even = len(full) == len(rows)


def commonest_width(rows: list[list[str]]) -> int:
    """In a tie, the width that comes last: titles stand first."""
    return next(iter(Counter(len(cells) for cells in reversed(rows)).most_common(1)), (1, 0))[0]


def _is_one_column(lines: list[str], data: list[str], expected: bool) -> bool:
    """Whether whole lines are values. `1,500`, `1 500` and `18:15:46,500` might each be one value or two."""
    values = [line.strip() for line in data if is_value(cell_type(line))]
    if not values or len(values) < 0.9 * len([line for line in data if re.match(r"\W*\d", line)]):
        return False
    above = next((lines[at - 1] for at, line in enumerate(lines) if at and is_value(cell_type(line))), "").strip()
    splits = (re.fullmatch(r"(.*\d),(\d[^,]*)", line) or re.fullmatch(r"(.*\d) (\d.*)", line) for line in values)
    pairs = [
        pair.groups() for pair in splits if pair and is_value(cell_type(pair[1])) and cell_type(pair[2]) == "number"
    ]
    if pairs and above.count(",") == 1 and all(map(role_of, above.split(","))):
        return False
    if len(pairs) < 0.75 * len(values) or (re.fullmatch(r"[^\s,]+( [(\[][^\s,]+)?", above) and role_of(above)):
        return True
    if above.count(",") == 1 and any(map(role_of, above.split(","))):
        return False
    # No size begins with a zero. Times are all zero only in a small example of a burst.
    at_zero = len(pairs) > 2 and {left for left, _ in pairs} == {"0"}
    is_burst = not expected and (len(pairs) < 10 or len({right for _, right in pairs}) <= 3)
    return any(re.match(r"0\d", right) for _, right in pairs) or (at_zero and not is_burst)
