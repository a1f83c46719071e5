"""The queries of the routes that answer with a file."""

from typing import TYPE_CHECKING, Literal

from burstline.models import exporting as model_files
from burstline.record import Record
from burstline.traces import exporting as trace_files
from burstline_service.schemas.base import Window

if TYPE_CHECKING:
    TraceFormat = str
    ModelFormat = str
else:
    TraceFormat = Literal[tuple(trace_files.EXPORT_FORMATS)]
    ModelFormat = Literal[tuple(model_files.EXPORT_FORMATS)]


class TraceExport(Window):
    format: TraceFormat = "csv"
    """`ns2` is ns-2's binary traffic trace, and `jmt` the gaps that JMT's replayer takes."""


class ModelExport(Record):
    format: ModelFormat = "json"
    """`mat` holds the cell {D0, D1, …} that KPC-Toolbox and LINE take."""


class ReportExport(Record):
    format: Literal["html", "json", "csv"] = "html"
