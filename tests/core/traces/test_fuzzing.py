import pytest

from tests.core.traces.fuzzing import TESTED_SEEDS, originals, outcome


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("parser", originals())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, parser):
    assert {outcome(parser, seed, tmp_path / "upload") for seed in range(TESTED_SEEDS)} == {"read", "refused"}
