from contextlib import ExitStack

import pytest

from tests.service.harness import running_api


@pytest.fixture
def start_api(tmp_path):
    """Starts the API with the settings that a test names."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(running_api(tmp_path / "data", **settings))


@pytest.fixture
def api(start_api):
    return start_api()


@pytest.fixture
def keyed_api(start_api):
    return start_api(require_keys=True)
