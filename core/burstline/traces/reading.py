"""Reading a trace, or every series, from a file of any known format."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Unpack

from burstline.errors import InputError
from burstline.progress import Progress, no_progress, portion
from burstline.traces import PacketTrace
from burstline.traces.all_series import SeriesFile, every_series
from burstline.traces.compression import unpacked
from burstline.traces.decisions import ReadAs
from burstline.traces.formats import READERS, detect_format
from burstline.traces.options import ReadArguments, ReadLimits, ReadOptions
from burstline.traces.source import Source
from burstline.traces.summary import Reading, extent_of
from burstline.traces.tables.label_sets import selected_table
from burstline.traces.tables.routing import read_table
from burstline.traces.tables.splitting import NO_SERIES
from burstline.traces.tables.table import Table

# These choose a part of the file. Where they cannot, reading all of it would answer another question.
_SELECTORS = ("series", "interface", "sheet", "event", "link", "direction", "sender", "receiver", "vlan")
_SETTINGS = (
    *("time_column", "size_column", "time_unit", "slot_s", "packet_bytes", "value_unit", "time_zone"),
    *("port_speed_bps", "sampling_rate"),
)


def read_trace(
    path: str | Path,
    *,
    limits: ReadLimits | None = None,
    progress: Progress = no_progress,
    **options: Unpack[ReadArguments],
) -> Reading:
    r"""Read one trace from a capture, a table, flow records or a monitoring system's export.

    Parameters
    ----------
    path : str or Path
        The file, packed or not. Its format is told from its content, never from its name.
    limits : ReadLimits, optional
        The most that reading may take.
    progress : callable, optional
        Called with the fraction done and the stage. It may raise to stop the work.
    **options
        What the file does not show, or which part of it to read. The manual's page on file formats explains each.

    Returns
    -------
    Reading
        The `trace`, what was decided (`read_as`), and `warnings` of what was assumed, mended or left out.

    Raises
    ------
    QuestionError
        If the file can be read in two ways. Its `question` has the choices.
    TooLargeError
        If it passes one of the `limits`.
    InputError
        If it cannot be read for another reason.

    Examples
    --------
    >>> import burstline
    >>> with open("uplink.csv", "w") as file:
    ...     print("time_s,rate", "0,40", "300,60", "600,50", sep="\n", file=file)
    >>> trace, read_as, warnings = burstline.read_trace("uplink.csv", value_unit="Mbit/s")
    >>> read_as.kind, trace.slot_s, trace.mean_rate_bps
    ('rate', 300.0, 50000000.0)
    """
    with _opened(path, limits, progress, options) as (source, content):
        trace = read_table(source, selected_table(source, content)) if isinstance(content, list) else content
    source.decide(**extent_of(trace))
    read_as = source.read_as()
    _check_options_were_used(source, read_as)
    source.warn_of_skipped_rows()
    if isinstance(trace, PacketTrace) and trace.sizes_bytes is None:
        source.warn("The trace has no sizes. Questions in bytes need it uploaded with `packet_bytes` or `size_column`.")
    progress(1.0, "reading")
    return Reading(trace, read_as, source.warnings)


def read_all_series(
    path: str | Path,
    *,
    limits: ReadLimits | None = None,
    progress: Progress = no_progress,
    **options: Unpack[ReadArguments],
) -> SeriesFile:
    r"""Read every series of a file in one pass, from wide columns, long rows or sets of labels.

    Parameters
    ----------
    path : str or Path
        The file, packed or not.
    limits : ReadLimits, optional
        The most that reading may take. `max_packets` bounds the slots of all the series together.
    progress : callable, optional
        Called with the fraction done and the stage. It may raise to stop the work.
    **options
        Those of `read_trace`, for all the series alike.

    Returns
    -------
    SeriesFile
        The `series`, each with its `link`, `direction`, `labels`, `trace`, `read_as` and `warnings`; those that are
        `unread`, each with its `error`; and the `warnings` about the whole file.

    Raises
    ------
    InputError
        If no series can be read. Where an option would settle it, the error's `question` has the choices.

    Examples
    --------
    >>> import burstline
    >>> with open("links.csv", "w") as file:
    ...     print("time_s,link,in_bps,out_bps", "0,edge,8,16", "300,edge,9,18", "600,edge,7,14", sep="\n", file=file)
    >>> [(each.link, each.direction) for each in burstline.read_all_series("links.csv").series]
    [('edge', 'in'), ('edge', 'out')]
    """
    with _opened(path, limits, progress, options) as (source, content):
        if not isinstance(content, list):
            raise InputError(NO_SERIES)
        found = every_series(source, content)
    _check_selectors_were_used(source, found.series[0].read_as)
    progress(1.0, "reading")
    return found


@contextmanager
def _opened(
    path: str | Path, limits: ReadLimits | None, progress: Progress, options: ReadArguments
) -> Iterator[tuple[Source, PacketTrace | list[Table]]]:
    with unpacked(Source(Path(path), ReadOptions.checked(options), limits or ReadLimits(), progress)) as source:
        if not source.size:
            raise InputError("The file is empty. Upload one that holds a trace.")
        source.progress = portion(source.progress, 0.0, 0.95)
        source.decide(format=(format := detect_format(source)))
        content = READERS[format].read(source)
        yield source, [content] if isinstance(content, Table) else content


def _check_options_were_used(source: Source, read_as: ReadAs) -> None:
    if source.options.kind not in (None, read_as.kind):
        raise InputError(
            f"This {read_as.format} file holds {read_as.kind}, not {source.options.kind}. Leave out `kind`."
        )
    _check_selectors_were_used(source, read_as)
    for name in _unused(_SETTINGS, source, read_as):
        source.warn(f"`{name}` was not used: it does not apply to this file, read as {read_as.kind}.")


def _unused(names: tuple[str, ...], source: Source, read_as: ReadAs) -> list[str]:
    return [name for name in names if getattr(source.options, name) is not None and getattr(read_as, name) is None]


def _check_selectors_were_used(source: Source, read_as: ReadAs) -> None:
    for name in _unused(_SELECTORS, source, read_as):
        raise InputError(f"`{name}` selects nothing in this {read_as.format} file. Leave it out.")
    if source.options.drop_duplicates and read_as.duplicates is None:
        raise InputError(f"`drop_duplicates` needs a capture, and this is a {read_as.format} file. Leave it out.")
