"""Reading a trace from a file of any known format."""

from pathlib import Path
from typing import Any, NamedTuple

from burstline.errors import InputError
from burstline.progress import Progress, no_progress, portion
from burstline.traces import PacketTrace, Trace
from burstline.traces.compression import unpacked
from burstline.traces.formats import READERS, detect_format
from burstline.traces.options import ReadAs, ReadLimits, ReadOptions
from burstline.traces.source import Source, counted

# These choose a part of the file. Where they cannot, reading all of it would answer another question.
_SELECTORS = ("series", "interface", "sheet", "event", "link")
_SETTINGS = ("time_column", "size_column", "time_unit", "slot_s", "packet_bytes", "value_unit", "time_zone")


class Reading(NamedTuple):
    trace: Trace
    read_as: ReadAs
    warnings: list[str]


def read_trace(
    path: str | Path, *, limits: ReadLimits | None = None, progress: Progress = no_progress, **options: Any
) -> Reading:
    """Read a file, with the `options` of `ReadOptions`. The format is told from the content, never the name.

    Where the file can be read in two ways, raises an `InputError` that names the option to settle it.
    """
    with unpacked(Source(Path(path), ReadOptions.checked(options), limits or ReadLimits(), progress)) as source:
        if not source.size:
            raise InputError("The file is empty. Upload one that holds a trace.")
        source.progress = portion(source.progress, 0.0, 0.95)
        format = detect_format(source)
        trace = READERS[format].read(source)
    read_as = ReadAs(format=format, skipped_rows=source.skipped_rows, **source.decided)
    _check_options_were_used(source, read_as)
    if source.skipped_rows:
        source.warn(f"Skipped {counted(source.skipped_rows, 'bad row')}. The first: {source.first_skipped}")
    if isinstance(trace, PacketTrace) and trace.sizes_bytes is None:
        source.warn("The trace has no sizes. Questions in bytes need it uploaded with `packet_bytes` or `size_column`.")
    progress(1.0, "reading")
    return Reading(trace, read_as, source.warnings)


def _check_options_were_used(source: Source, read_as: ReadAs) -> None:
    if source.options.kind not in (None, read_as.kind):
        raise InputError(
            f"This {read_as.format} file holds {read_as.kind}, not {source.options.kind}. Leave out `kind`."
        )
    for name in (*_SELECTORS, *_SETTINGS):
        if getattr(source.options, name) is not None and getattr(read_as, name) is None:
            if name in _SELECTORS:
                raise InputError(f"`{name}` selects nothing in this {read_as.format} file. Leave it out.")
            source.warn(f"`{name}` was not used: it does not apply to this file, read as {read_as.kind}.")
