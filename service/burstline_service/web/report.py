"""A plan as one HTML page that needs nothing else and prints well."""

from burstline.planning.results import Plan
from burstline_service.web import charts
from burstline_service.web.rendering import TEMPLATES


def render_report(plan: Plan, title: str) -> str:
    return TEMPLATES.get_template("report.html").render(
        plan=plan,
        title=title,
        traffic_chart=charts.traffic_chart(plan),
        queue_charts=charts.queue_charts(plan),
        statistics_charts=charts.statistics_charts(plan),
    )
