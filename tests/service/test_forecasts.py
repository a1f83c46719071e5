import csv
import io
import re

import pytest

import burstline
from burstline_service.web.forecast_report import render_forecast_report
from tests.core.forecasting.histories import growing_csv, rates, series_of
from tests.link_files import rates_bps, series_csv
from tests.service.harness import refused


def test_a_forecast_is_a_job_with_a_report_and_a_table(api):
    trace_id = api.trace(growing_csv(), name="<b>uplink</b>")
    result = api.result("/v1/forecasts", {"trace_id": trace_id, "horizon_days": 400, "capacity_bps": 1.8e9})
    expected = burstline.forecast(series_of(rates(200)), 400, capacity_bps=1.8e9)
    assert result["run_out"]["date"] == expected.run_out.date.isoformat()
    assert result["points"][-1]["p95_bps"] == pytest.approx(expected.points[-1].p95_bps)

    page = api.get(result["report_url"])
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "&lt;b&gt;uplink" in page.text
    assert f"Runs out {expected.run_out.date.day} {expected.run_out.date:%b %Y}" in page.text
    assert f"off by {expected.backtest.error:.1%}" in page.text
    assert result["readings"][0]["column"] == "bps"
    assert "as a rate" in page.text
    assert api.get(result["json_url"]).json() == result
    rows = list(csv.DictReader(io.StringIO(api.get(result["csv_url"]).text)))
    assert [row["date"] for row in rows] == [point["date"] for point in result["history"] + result["points"]]
    assert float(rows[-1]["high_bps"]) == result["points"][-1]["high_bps"]
    refused(api.get(result["report_url"].replace("forecasts", "plans")), 404, "`forecast`")


def test_a_warning_from_reading_reaches_the_result_and_the_report(api):
    rows = growing_csv(30).splitlines(keepends=True)
    result = api.result("/v1/forecasts", {"trace_id": api.trace("".join(rows[:100] + rows[110:]))})
    assert "10 missing slots" in result["warnings"][0]
    assert "10 missing slots" in api.get(result["report_url"]).text


def test_a_false_spike_is_not_said_to_be_both_kept_and_left_out(api):
    rows = growing_csv(100).splitlines(keepends=True)
    rows[100] = rows[100].replace("\n", "00\n").replace(",", ",1")
    result = api.result("/v1/forecasts", {"trace_id": api.trace("".join(rows))})
    assert any("was kept" in text for text in result["readings"][0]["warnings"])
    assert [text[:15] for text in result["warnings"]] == ["One false spike"]


def test_a_window_is_the_history_and_a_short_one_is_refused(api):
    trace_id = api.trace(growing_csv(60))
    assert api.result("/v1/forecasts", {"trace_id": trace_id, "end_s": 31 * 86400})["end_date"] == "2025-02-01"
    refused(api.post("/v1/forecasts", json={"trace_id": trace_id, "end_s": 13 * 86400}), 422, "two weeks", "13 days")
    refused(api.post("/v1/forecasts", json={"trace_id": api.trace()}), 422, "two weeks")
    refused(api.post("/v1/forecasts", json={"trace_id": trace_id, "time_zone": "Mars/Olympus"}), 422, "time_zone")


@pytest.mark.parametrize(
    ("history", "options", "words"),
    [
        (rates(20), {}, "too short to test"),
        (rates(100, growth=1), {"capacity_bps": 100e9}, "Lasts past 11 Apr 2026"),
        (rates(100), {"capacity_bps": 1e9}, "already past 80% of the 1 Gb/s link"),
        (rates(100), {"growth_per_year": 0.9, "horizon_days": 1}, "the one you gave: -10% a year"),
        (rates(200, growth=2).clip(0, 1.2e9), {"capacity_bps": 1.2e9, "horizon_days": 3660}, "hide the demand"),
        (0 * rates(30), {"capacity_bps": 1e9}, "idle"),
    ],
)
def test_every_kind_of_forecast_is_put_in_words(history, options, words):
    page = render_forecast_report(burstline.forecast(series_of(history), **options), "link")
    assert words in page
    assert not re.search(r"\b(nan|None|inf)\b", page)


@pytest.mark.parametrize(
    ("path", "question"), [("forecasts", {}), ("plans", {"max_loss_ratio": 0.01, "buffer_s": 0.1})]
)
def test_dates_are_told_in_the_zone_asked_for_or_else_in_that_of_the_upload(api, path, question):
    trace_id = api.trace(series_csv({"a in": rates_bps(15, slot_s=3600)}, slot_s=3600), time_zone="Asia/Tokyo")
    for asked, told in (({}, "Asia/Tokyo"), ({"time_zone": "Europe/Lisbon"}, "Europe/Lisbon")):
        assert api.result(f"/v1/{path}", {"trace_id": trace_id, **question, **asked})["time_zone"] == told
