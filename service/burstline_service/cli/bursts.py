"""The `--bursts` flag of `plan` and `queue`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from burstline.errors import InputError
from burstline_service.cli import connection, output
from burstline_service.cli.options import ReadFlags

if TYPE_CHECKING:
    from burstline_service.client import Client

_MAY_BE_SLOTS = "evenly spaced rows were read as packets"
_TAKEN_FOR_SLOTS = "The evenly spaced rows were read as the bytes in each slot."

BurstsFlag = Annotated[
    str | None,
    typer.Option(
        "--bursts",
        metavar="FILE",
        show_default=False,
        help="With counters or flow records: a short capture, or its id, that shows the bursts within a slot.",
    ),
]


def burst_fields(client: "Client", bursts: str | None) -> dict[str, str]:
    """The request field that names the capture. The flags for reading a file describe the series, not the capture."""
    if bursts is None:
        return {}
    connection.check_source(bursts)
    from burstline_service.client import ProblemError

    name = Path(bursts).name
    advice = (
        "Flags for reading apply to the series alone: first run "
        f"`burstline export {name} --out capture.parquet` with those that the capture needs."
    )
    try:
        trace_id, warnings = _stored_capture(client, bursts)
    except ProblemError as error:
        if error.job_id is None:
            raise
        raise InputError(f"--bursts {name}: {error} {advice}") from None
    output.warn(f"{name}: {warning}" + f" {advice}" * ("`" in warning) for warning in warnings)
    return {"burst_trace_id": trace_id}


def _stored_capture(client: "Client", bursts: str) -> tuple[str, list[str]]:
    """Its id, and the warnings from reading it now."""
    trace_id = connection.trace_id_of(connection.resolve(client, bursts, ReadFlags(), warn=False), bursts)
    if not Path(bursts).exists():
        return trace_id, []
    warnings = client.trace(trace_id).warnings
    if not any(_MAY_BE_SLOTS in warning for warning in warnings):
        return trace_id, warnings
    # Nobody captures evenly spaced packets for their bursts, and as packets the empty slots would dilute the loss.
    client.delete_trace(trace_id)
    counts = client.upload(bursts, kind="bytes")
    return counts.trace_id, [_TAKEN_FOR_SLOTS, *counts.warnings]
