"""The answer of Prometheus's /api/v1/query_range."""

import re
from typing import Any

from burstline.errors import InputError
from burstline.traces import Trace
from burstline.traces.readers.records import cell, flattened, frame_of, json_document
from burstline.traces.source import Source, listed, numbered, quoted
from burstline.traces.tables.interpreting import read_table
from burstline.traces.tables.labels import label_conditions
from burstline.traces.tables.table import Table
from burstline.traces.text import head_text


def matches(source: Source) -> bool:
    text = head_text(source).lstrip()
    return text.startswith("{") and bool(
        re.search(r'"(resultType|errorType)"\s*:|"result"\s*:\s*\[\s*\{\s*"metric"', text)
    )


def read(source: Source) -> Trace:
    chosen = _choose(_all_series(json_document(source)), source.options.series)
    source.decide(series=_description(chosen))
    samples = [flattened(sample) for sample in chosen["values"]]
    frame = frame_of(range(1, len(samples) + 1), samples, ["1", "2"])
    # Functions such as rate() drop the metric's name, so a name that is there still tells what the values are.
    names = ["time", _labels(chosen).get("__name__", "value")]
    table = Table.of_frames(names, lambda: iter([frame]), row_word="Sample")
    table.is_series = table.times_mark_ends = True
    table.time_unit, table.counter_wraps = "s", False
    return read_table(source, table)


def _all_series(answer: Any) -> list[dict[str, Any]]:
    match answer:
        case {"status": "error"}:
            raise InputError(f"Prometheus answered with an error: {quoted(answer.get('error'), 200)}. Mend the query.")
        case {"data": {"resultType": "vector" | "scalar" | "string"}}:
            raise InputError("This is the answer to an instant query, with one time only. Use /api/v1/query_range.")
        case {"data": {"result": []}}:
            raise InputError("The query matched no series: the result is empty. Mend its labels or its time range.")
        case {"data": {"result": list(found)}} | {"result": list(found)}:
            if found and all(isinstance(each, dict) and isinstance(each.get("values"), list) for each in found):
                return found
    raise InputError("The JSON has no list of series with `values` under data.result, as query_range gives.")


def _labels(series: dict[str, Any]) -> dict[str, str]:
    metric = series.get("metric")
    return {cell(name) or "": cell(value) or "" for name, value in metric.items()} if isinstance(metric, dict) else {}


def _description(series: dict[str, Any]) -> str:
    labels = _labels(series)
    name = labels.pop("__name__", "")
    return name + "{" + ",".join(f'{label}="{value}"' for label, value in labels.items()) + "}"


def _choose(every: list[dict[str, Any]], choice: str | None) -> dict[str, Any]:
    fitting = every
    if choice is not None:
        for label, value in label_conditions(choice):
            fitting = [each for each in fitting if value in _values_of(_labels(each), label)]
        if len(fitting) != 1 and (index := numbered(choice, len(every))) is not None:
            return every[index]
    if len(fitting) == 1:
        return fitting[0]
    found = f"{quoted(choice)} fits {len(fitting)} of the" if choice else "The file has"
    choices = [f"{number}: {quoted(_description(each), 200)}" for number, each in enumerate(every, 1)]
    raise InputError(
        f"{found} {len(every)} series ({listed(choices)}). "
        "Give one as `series`, by a label's value or by its number, or add them up with sum() in the query."
    )


def _values_of(labels: dict[str, str], label: str | None) -> list[str]:
    return [value for name, value in labels.items() if label in (None, name)]
