"""From a trace and a target to a capacity that can be trusted."""

from burstline.planning.options import PlanOptions
from burstline.planning.planner import Planned, plan
from burstline.planning.results import Plan

__all__ = ["Plan", "PlanOptions", "Planned", "plan"]
