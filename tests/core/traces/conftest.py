import pytest

from burstline.errors import InputError
from burstline.traces.reading import read_trace


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name tells nothing."""

    def read(content, **options):
        path = tmp_path / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which reading is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
