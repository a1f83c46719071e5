"""Connections to SQLite or Postgres, and what their failures mean to a user."""

import sqlite3
from typing import Any

from pydantic_core import from_json
from sqlalchemy import URL, Engine, create_engine, event, exc, make_url

from burstline.errors import InputError
from burstline_service.schemas.problems import Refusal
from burstline_service.settings import Settings

SQLITE_FILE = "burstline.sqlite"
_POSTGRES_DISK_FULL = "53100"
# Without these, a server that vanishes holds a thread for as long as TCP cares to wait.
_POSTGRES_TIMEOUTS = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "20000"}


class StoreUnavailable(Refusal):
    """The database or the blob store cannot be reached just now. The same call may work later."""

    def __init__(self, part: str) -> None:
        super().__init__("unavailable", f"The {part} cannot be reached. Try again shortly.", retry_after_s=2)


def open_engine(settings: Settings) -> Engine:
    """An engine that begins no transaction by itself: a read is one statement, and `Store.write` says BEGIN."""
    options: dict[str, Any] = {"isolation_level": "AUTOCOMMIT", "pool_size": 10, "hide_parameters": True}
    options["json_deserializer"] = from_json
    if settings.database_url:
        url = _postgres_url(settings.database_url.get_secret_value())
        return create_engine(url, max_overflow=10, pool_timeout=10, pool_pre_ping=True, **options)
    url = URL.create("sqlite", database=str(settings.data_dir / SQLITE_FILE))
    engine = create_engine(url, max_overflow=-1, connect_args={"timeout": 30}, **options)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def refusal_for(error: exc.SQLAlchemyError) -> Refusal | None:
    """The refusal for a failure of the database itself; None for a fault in a statement."""
    cause = getattr(error, "orig", None)
    sqlite_error = getattr(cause, "sqlite_errorname", "")
    if sqlite_error in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE") or getattr(cause, "sqlstate", "") == _POSTGRES_DISK_FULL:
        return Refusal("storage-full", "The database's disk is full, and nothing was stored. Free space and retry.")
    is_outage = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError)
    if (is_outage and sqlite_error != "SQLITE_ERROR") or getattr(error, "connection_invalidated", False):
        return StoreUnavailable("database")
    return None


def _postgres_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError("BURSTLINE_DATABASE_URL must look like postgresql://user:password@host/database.") from None
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_TIMEOUTS, **url.query})


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # A job that was answered with 202 must outlive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {2**26}")
