"""Rows and series that add up the others, and links that are only named so."""

import numpy as np
import pytest

from tests.link_files import imported, links_by_name, rates_bps, series_csv

A, B, C = (rates_bps(1, peak, 3600, seed=seed) for seed, peak in enumerate((1e9, 4e8, 2e9)))
LATE = np.where(np.arange(A.size) < 8, np.nan, B)


def long_csv(columns):
    header, *lines = series_csv(columns, slot_s=3600).splitlines()
    names = [title.removesuffix(" (bps)").rsplit(" ", 1) for title in header.split(",")[1:]]
    rows = [line.split(",") for line in lines]
    return "time,link,direction,bps\n" + "".join(
        f"{time},{link},{way},{cell}\n"
        for time, *cells in rows
        for (link, way), cell in zip(names, cells, strict=True)
        if cell
    )


def left_out(result):
    return any(warning.startswith("Left out for being the sum") for warning in result["warnings"])


@pytest.mark.parametrize("layout", [long_csv, lambda columns: series_csv(columns, slot_s=3600)], ids=["long", "wide"])
@pytest.mark.parametrize(
    "totals",
    [
        {"Total in": A + np.nan_to_num(LATE) + C, "Total out": B},
        {"ALL in": np.array([float(f"{rate:.3g}") for rate in A + np.nan_to_num(LATE) + C])},
        {"Grand total in": A + np.nan_to_num(LATE) + C, "r1 sum in": A + np.nan_to_num(LATE)},
    ],
    ids=["each direction", "rounded", "with a subtotal"],
)
def test_a_series_that_adds_up_the_others_makes_no_link(api, layout, totals):
    result = imported(
        api, layout(totals | {"r1 a in": A, "r1 b in": LATE, "r2 a in": C, "r2 a out": B}), name="all.csv"
    )
    assert sorted(links_by_name(api)) == ["r1 a", "r1 b", "r2 a"]
    assert left_out(result) and result["skipped"] == []


def test_a_series_that_is_only_named_so_or_only_adds_up_is_a_link(api):
    result = imported(api, long_csv({"a in": A, "b in": B, "trunk in": A + B, "Total in": C}))
    assert sorted(links_by_name(api)) == ["Total", "a", "b", "trunk"]
    assert not left_out(result) and any("not the sum" in warning for warning in result["warnings"])


def test_a_sum_is_imported_when_it_is_picked(api):
    imported(api, long_csv({"a in": A, "b in": B, "Total in": A + B}), series="Total")
    assert list(links_by_name(api)) == ["Total"]


@pytest.mark.parametrize(
    "rows",
    [
        "a,4x10G,80%,\nb,10G,80%,\nc,1G,80%,\nTotal,51G,240%,",
        "SUM:,51 Gb/s,,\na,4x10G,,\nb,10G,,\nc,1G,,",
        "a,40G,,\nb,10G,,\nc,1G,,\n,51G,,Total (3 links)",
        "a,40G,,\nb,10G,,\nLisbon total,50G,,\nc,1G,,\nAll links,51G,,",
        "a,40G,,\nb,10G,,\nLisbon total,50G,,\nc,1G,,\nPorto total,1G,,\nGrand total,51G,,",
        "c,1G,,\nSubtotal,1G,,\na,40G,,\nb,10G,,\nSubtotal,50G,,\nTotal,51G,,",
    ],
)
def test_a_row_that_adds_up_the_others_makes_no_link(api, rows):
    assert left_out(imported(api, f"link,speed,threshold,site\n{rows}\n"))
    assert {name: link["capacity_bps"] for name, link in links_by_name(api).items()} == {"a": 4e10, "b": 1e10, "c": 1e9}


@pytest.mark.parametrize("row", ["Total,10G", "All Saints,20G", "Sum,", "Paris Total,10G"])
def test_a_row_that_is_only_named_so_or_only_adds_up_is_a_link(api, row):
    assert not left_out(imported(api, f"link,speed\na,10G\nb,10G\n{row}\n"))
    assert set(links_by_name(api)) == {"a", "b", row.partition(",")[0]}
