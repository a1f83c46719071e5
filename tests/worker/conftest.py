from contextlib import closing

import pytest

from burstline_service.settings import Settings
from burstline_service.store import Store
from tests.servers import Postgres
from tests.worker.bench import Bench


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def empty_settings(request, tmp_path):
    """Settings that point at a database with no tables yet, of each kind in turn."""
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    return Settings(data_dir=tmp_path / "data", database_url=url, broker_url=None, blob_url=None)


@pytest.fixture
def bench(empty_settings):
    with closing(Store(empty_settings)) as store:
        yield Bench(store)


@pytest.fixture
def sqlite_bench(tmp_path):
    with closing(Store(Settings(data_dir=tmp_path / "sqlite", database_url=None, blob_url=None))) as store:
        yield Bench(store)


@pytest.fixture
def handle_with(monkeypatch):
    """Give every kind of job the same handler."""
    return lambda handler: monkeypatch.setattr("burstline_worker.runner.handler_for", lambda kind: handler)
