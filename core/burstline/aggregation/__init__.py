"""Merging streams, and keeping the merged model small."""

from burstline.aggregation.reduction import Reduced, Reduction, ReductionOptions, reduce
from burstline.aggregation.superposing import Merger, Superposed, superpose

__all__ = ["Merger", "Reduced", "Reduction", "ReductionOptions", "Superposed", "reduce", "superpose"]
