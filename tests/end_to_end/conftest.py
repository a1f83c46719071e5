import pytest

from tests.services import Embedded


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    """One running service for all the tests of a module."""
    with Embedded(tmp_path_factory.mktemp("embedded")) as service:
        yield service
