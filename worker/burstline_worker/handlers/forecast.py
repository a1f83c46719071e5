"""Forecast a link's traffic. The report is stored with the result."""

from burstline.forecasting import ForecastOptions, forecast
from burstline.forecasting.warnings import without_kept_peak
from burstline_service.schemas.forecasts import ForecastRequest, ForecastResult
from burstline_service.schemas.reports import report_urls
from burstline_service.schemas.traces import read_summary
from burstline_service.web.forecast_report import render_forecast_report
from burstline_worker.job import Job


def handle(job: Job, request: ForecastRequest) -> ForecastResult:
    facts = job.trace_facts(request.trace_id)
    reading = read_summary(facts["name"], facts)
    time_zone = job.time_zone(request.time_zone, [request.trace_id])
    found = forecast(
        job.trace(request.trace_id, request), **request.options(ForecastOptions) | {"time_zone": time_zone}
    )
    said = reading.warnings if reading else []
    warnings = (without_kept_peak(said) if found.false_spikes else said) + found.warnings
    read = {"readings": [reading] if reading else [], "warnings": warnings}
    result = ForecastResult.model_validate(dict(found) | read | report_urls("forecasts", job.id))
    job.progress(0.9, "drawing the report")
    job.keep_report(render_forecast_report(result, request.name or facts["name"], result.readings))
    return result
