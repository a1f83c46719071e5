"""What a handler is given: the job's inputs, and a place for what it makes."""

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection, Row, Table

from burstline.models.base import Model
from burstline.models.table import load_model
from burstline.progress import Progress
from burstline.traces import Trace
from burstline.traces.options import ReadLimits
from burstline.traces.storage import load_trace, save_trace
from burstline_service.schemas.base import Source, Window
from burstline_service.schemas.models import Origin, model_facts
from burstline_service.schemas.problems import Refusal
from burstline_service.store import Store, tables
from burstline_service.store.attempts import Attempt
from burstline_service.store.blobs import Blob
from burstline_service.store.objects import NewModel, NewTrace
from burstline_service.store.parts import parts_of
from burstline_service.store.rows import get_row
from burstline_service.store.sources import FoundTrace, find_trace
from burstline_worker.retry import patiently

_LONGEST_NAME = 255

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Job:
    """Nothing that a handler keeps can be seen until the runner commits it together with the result."""

    def __init__(self, store: Store, attempt: Attempt, progress: Progress) -> None:
        self.id, self.settings, self.progress = attempt.id, store.settings, progress
        self.workspace_id, self.attempt = attempt.workspace_id, attempt.attempt
        self.new_traces: list[NewTrace] = []
        self.new_models: list[NewModel] = []
        self.report: Blob | None = None
        self.written_blobs: list[str] = []
        self._store, self._attempt = store, attempt
        self._open_files = ExitStack()
        self._traces: dict[str, FoundTrace] = {}

    @property
    def read_limits(self) -> ReadLimits:
        settings = self.settings
        return ReadLimits(max_unpacked_bytes=settings.max_unpacked_bytes, max_packets=settings.max_trace_packets)

    def close(self) -> None:
        self._open_files.close()

    def read(
        self,
        query: Callable[Concatenate[Connection, _Arguments], _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        """Call one of the store's functions with a connection, waiting out an outage."""

        def connected() -> _Result:
            with self._store.read() as connection:
                return query(connection, *args, **kwargs)

        return patiently(connected)

    def parts(self) -> Sequence[Row[Any]]:
        """The ended parts into which this job was split, if it was."""
        return self.read(parts_of, self.id)

    def upload(self) -> Path:
        assert self._attempt.upload_key
        return self._open(self._attempt.upload_key)

    def trace(self, trace_id: str, window: Window) -> Trace:
        """A stored trace is mapped from its file, not read into memory."""
        content = self._found(trace_id).content
        return window.windowed(load_trace(self._open(content)) if isinstance(content, str) else content)

    def model(self, model_id: str) -> Model:
        return load_model(json.loads(self._cell(tables.models, model_id, "parameters")))

    def source(self, request: Source) -> Trace | Model:
        return self.trace(request.trace_id, request) if request.trace_id else self.model(str(request.model_id))

    def trace_facts(self, trace_id: str) -> dict[str, Any]:
        """The fields of `StoredTrace`."""
        return self._found(trace_id).shown

    def time_zone(self, asked: str | None, trace_ids: Sequence[str]) -> str | None:
        """Dates are told in the zone asked for, or else in the first that a file was read in or a link keeps."""
        zones = ((self.trace_facts(trace_id).get("read_as") or {}).get("time_zone") for trace_id in trace_ids)
        return asked or next(filter(None, zones), None)

    def trace_name(self, trace_id: str) -> str:
        return str(self.trace_facts(trace_id)["name"])

    def model_name(self, model_id: str) -> str:
        return self._cell(tables.models, model_id, "name")

    def keep_trace(self, trace: Trace, name: str, facts: dict[str, Any]) -> str:
        """The id that the trace will have."""
        blob = self._write_blob(lambda path: save_trace(trace, path))
        origin = {"kind": self._attempt.kind, "job_id": self.id}
        self.new_traces.append(NewTrace(name[:_LONGEST_NAME], origin, facts, blob))
        return self.new_traces[-1].id

    def keep_model(self, model: Model, name: str, **origin: Any) -> dict[str, Any]:
        """The fields by which a result tells of the model: `model_id` and its facts."""
        facts = model_facts(model).model_dump(mode="json")
        made = Origin.model_validate({"kind": self._attempt.kind, "job_id": self.id, **origin}).model_dump(mode="json")
        parameters = json.dumps(model.parameters(), allow_nan=False, separators=(",", ":"))
        self.new_models.append(NewModel(name[:_LONGEST_NAME], made, facts, parameters))
        return {"model_id": self.new_models[-1].id, **facts}

    def keep_report(self, html: str) -> None:
        self.report = self._write_blob(lambda path: path.write_text(html, encoding="utf-8"))

    def _found(self, trace_id: str) -> FoundTrace:
        """Kept, so that all of a job sees one state of a link's history."""
        if trace_id not in self._traces:
            self._traces[trace_id] = self.read(find_trace, self.workspace_id, trace_id)
        return self._traces[trace_id]

    def _cell(self, table: Table, row_id: str, column: str) -> str:
        return str(self.read(get_row, table, self.workspace_id, row_id, column)[0])

    def _open(self, blob_key: str) -> Path:
        try:
            return patiently(lambda: self._open_files.enter_context(self._store.blobs.local_file(blob_key)))
        except FileNotFoundError:
            raise Refusal(
                "internal",
                "The trace's file is not in this worker's blob store. Check that the API and the workers have the "
                "same BURSTLINE_BLOB_URL. If the file was lost, upload the trace again.",
            ) from None

    def _write_blob(self, write: Callable[[Path], object]) -> Blob:
        with self._store.scratch.folder() as folder:
            write(folder / "blob")
            blob = patiently(lambda: self._store.blobs.add(self._attempt.workspace_id, folder / "blob"))
        self.written_blobs.append(blob.key)
        return blob
