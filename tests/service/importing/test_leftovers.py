"""A file that is imported again with corrected dates."""

import re

import numpy as np
import pytest

from tests.link_files import imported, links_by_name, rates_bps, series_csv

RATES = rates_bps(2, slot_s=3600)


def told(api, rates, day):
    warnings = imported(api, series_csv({"a in": rates}, day, 3600))["warnings"]
    return [warning for warning in warnings if "still stored" in warning]


@pytest.mark.parametrize("wrong_day", [-365, -2 / 24, 1 / 24, 30])
def test_the_import_names_the_slots_to_erase(api, wrong_day):
    assert not told(api, RATES, wrong_day)
    (warning,) = told(api, RATES, 0)
    since, until = re.search(r"a in \((\S+) to (\S+)\)", warning).groups()
    api.delete(f"/v1/links/{links_by_name(api)['a']['id']}/history", params={"since": since, "until": until})
    history = links_by_name(api)["a"]["history"]["in"]
    assert (history["start"], history["end"], history["slots"]) == ("2025-01-06T00:00:00Z", "2025-01-08T00:00:00Z", 48)


def test_slots_in_the_future_are_told_of_whatever_their_values(api):
    assert not told(api, RATES, 25_000)
    (warning,) = told(api, RATES[:24], 0)
    assert "future" in warning and "links delete" in warning


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [(RATES, RATES, 0), (RATES, rates_bps(2, slot_s=3600, seed=1), 2), (np.zeros(48), np.zeros(48), 2)],
    ids=["the same file", "the next days", "an idle link"],
)
def test_other_imports_leave_nothing_behind(api, first, second, day):
    assert not told(api, first, 0) and not told(api, second, day)
