"""`burstline plan`: capacity plans for one or many traces."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from burstline.errors import BurstlineError
from burstline_service import units
from burstline_service.cli import connection, output
from burstline_service.cli.options import (
    BufferFlag,
    JsonFlag,
    ReadFlags,
    SeedFlag,
    ServerFlags,
    WindowFlags,
    quantity,
)
from burstline_service.web import wording

if TYPE_CHECKING:
    from burstline_service.client import Client
    from burstline_service.schemas.plans import PlanResult

MISSED_TARGET = 3
"""The exit status when `--capacity` is too little. 1 is an error, and 2 a wrong command line."""


def _parse_growth(text: str) -> float:
    factor = units.parse_ratio(text.removeprefix("+").removesuffix("x"))
    return 1 + factor if text.endswith("%") else factor


def plan(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Trace files, or ids of stored traces.")],
    *,
    buffer: BufferFlag = None,
    max_loss: Annotated[float | None, quantity(units.parse_ratio, "RATIO", help="1e-3 or 0.1%.")] = None,
    max_mean_wait: Annotated[float | None, quantity(units.parse_duration, "TIME", help="Such as 5ms.")] = None,
    max_wait: Annotated[
        float | None, quantity(units.parse_duration, "TIME", help="The wait that --quantile of packets stay within.")
    ] = None,
    quantile: Annotated[float | None, quantity(units.parse_ratio, "RATIO", help="Default: 99%.")] = None,
    growth: Annotated[float | None, quantity(_parse_growth, "FACTOR", help="1.5 or +50%.")] = None,
    capacity: Annotated[
        float | None, quantity(units.parse_rate, "RATE", help="The link today. Exit with 3 if it is too slow.")
    ] = None,
    link_speed: Annotated[
        list[float] | None, quantity(units.parse_rate, "RATE", help="A speed to round up to; repeat for each.")
    ] = None,
    merge: Annotated[bool, typer.Option("--merge", help="Put all the files on one link.")] = False,
    method: Annotated[str, typer.Option(help="The fitting method.")] = "auto",
    report: Annotated[
        Path | None, typer.Option(help="Write the HTML report here. With several links, each name gets its file's.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the report's numbers here, in the same way.")] = None,
    seed: SeedFlag = 0,
    as_json: JsonFlag = False,
    window: WindowFlags,
    reading: ReadFlags,
    where: ServerFlags,
) -> None:
    """Find the capacity that a link needs for a trace."""
    if max_loss is None and max_mean_wait is None and max_wait is None:
        raise typer.BadParameter("give a target: --max-loss, --max-mean-wait or --max-wait.")
    if quantile is not None and max_wait is None:
        raise typer.BadParameter("it goes with --max-wait.", param_hint="--quantile")
    connection.check_writable(report, "--report")
    connection.check_writable(csv, "--csv")
    if len(files) == 1:
        connection.check_source(files[0])
    question = {
        **(buffer or {}),
        **dataclasses.asdict(window),
        "max_loss_ratio": max_loss,
        "max_mean_wait_s": max_mean_wait,
        "max_wait": None
        if max_wait is None
        else {"quantile": 0.99 if quantile is None else quantile, "wait_s": max_wait},
        "growth": growth,
        "present_capacity_bps": capacity,
        "link_speeds_bps": link_speed or None,
        "method": method,
        "seed": seed,
    }
    links = [files] if merge else [[file] for file in files]
    outcomes: list[tuple[str, PlanResult | str]] = []
    with connection.connect(where, files) as client:
        for sources, tag in zip(links, _file_tags(links), strict=True):
            label = " + ".join(sources)
            try:
                result = _plan_link(client, sources, reading, question)
                for file, url in ((report, result.report_url), (csv, result.csv_url)):
                    if file is not None:
                        client.download(url, _tagged(file, tag))
                outcomes.append((label, result))
            except (BurstlineError, OSError) as error:
                # One bad file must not cost a scheduled report its other links.
                output.complain("Error", f"{label}: {error}" if len(links) > 1 else error)
                outcomes.append((label, str(error)))
    _show(outcomes, as_json)
    if any(isinstance(result, str) for _, result in outcomes):
        raise typer.Exit(1)
    if any(wording.is_too_slow(result) for _, result in outcomes if not isinstance(result, str)):
        raise typer.Exit(MISSED_TARGET)


def _plan_link(client: "Client", sources: list[str], reading: ReadFlags, question: dict[str, Any]) -> "PlanResult":
    with output.progress_bar(client, " + ".join(Path(source).name for source in sources)):
        ids = [connection.trace_id_of(connection.resolve(client, source, reading), source) for source in sources]
        return client.plan(ids if len(ids) > 1 else ids[0], **question)


def _file_tags(links: list[list[str]]) -> list[str | None]:
    """What tells each link's report from the others'."""
    if len(links) == 1:
        return [None]
    stems = [Path(sources[0]).stem for sources in links]
    uses = Counter(stems)
    return [stem if uses[stem] == 1 else f"{stem}-{number}" for number, stem in enumerate(stems, 1)]


def _tagged(file: Path, tag: str | None) -> Path:
    return file if tag is None else file.with_stem(f"{file.stem}-{tag}")


def _show(outcomes: list[tuple[str, "PlanResult | str"]], as_json: bool) -> None:
    if as_json:
        documents = [_document(label, result) for label, result in outcomes]
        output.print_json(documents if len(documents) > 1 else documents[0])
    elif len(outcomes) > 1:
        header = ("File", "Mean rate", "Capacity", "90% interval", "Link speed", "Present link")
        output.print_table((_summary_row(label, result) for label, result in outcomes), header)
        output.warn(
            f"{label}: {text}" for label, each in outcomes if not isinstance(each, str) for text in each.warnings
        )
    elif not isinstance(only := outcomes[0][1], str):
        _print_plan(only)


def _document(label: str, result: "PlanResult | str") -> dict[str, Any]:
    if isinstance(result, str):
        return {"file": label, "error": result}
    meets = None if result.headroom is None else not wording.is_too_slow(result)
    return {"file": label, "meets_target": meets, **result.model_dump(mode="json")}


def _interval(result: "PlanResult") -> str:
    return f"{units.rate_text(result.capacity_low_bps)} to {units.capacity_text(result.capacity_high_bps)}"


def _summary_row(label: str, result: "PlanResult | str") -> tuple[str, ...]:
    if isinstance(result, str):
        return label, "", "failed"
    return (
        label,
        units.rate_text(result.traffic.mean_rate_bps),
        units.capacity_text(result.capacity_bps),
        _interval(result),
        units.rate_text(result.link_speed_bps) if result.link_speed_bps else "-",
        "-" if result.headroom is None else "TOO SLOW" if wording.is_too_slow(result) else "enough",
    )


def _print_plan(result: "PlanResult") -> None:
    output.say(wording.answer_words(result), "bold")
    output.say()
    rows = [("90% interval", _interval(result)), ("Replay needs", units.capacity_text(result.replay_capacity_bps))]
    if result.model_capacity_bps:
        rows.append((f"The model ({result.method}) needs", units.capacity_text(result.model_capacity_bps)))
    if result.link_speed_bps:
        rows.append(("Link speed to choose", units.rate_text(result.link_speed_bps)))
    if result.growth:
        rows.append(("Today", units.capacity_text(result.growth.today_bps)))
        rows.append(("With more sources", units.capacity_text(result.growth.more_sources_bps)))
        rows.append(("With faster sources", units.capacity_text(result.growth.faster_sources_bps)))
    rows.append(("Mean rate today", units.rate_text(result.traffic.mean_rate_bps)))
    for baseline in result.baselines:
        replayed = f"{units.rate_text(baseline.capacity_bps)} (on replay: {wording.outcome_words(baseline.replayed)})"
        rows.append((f"{wording.BASELINE_NAMES[baseline.name]} says", replayed))
    output.print_table(rows)
    if result.headroom:
        output.say()
        output.say(wording.headroom_words(result), "red" if wording.is_too_slow(result) else "green")
    output.warn(result.warnings)
