"""The most likely Markov-modulated Poisson process for a trace's gaps, or for a series' counts."""

import math

import numpy as np

from burstline.fitting.base import Fit, Method
from burstline.fitting.counting.series import Counts, CountsOptions
from burstline.fitting.em.arrivals import fit_gaps
from burstline.fitting.em.gaps import Gaps
from burstline.fitting.em.maps import MMPPs
from burstline.fitting.em.options import EMOptions
from burstline.fitting.em.search import LADDER
from burstline.fitting.em.slots import MMPPDetails, fit_slots
from burstline.models.dbmap import SlotLength
from burstline.progress import Progress, portion
from burstline.traces import SlotSeries, Trace


class MMPPOptions(EMOptions):
    slot_s: SlotLength | None = None
    """Fit the counts in slots of this length. By default a packet trace's gaps are fitted, or a series' own slots."""


def fit_mmpp(trace: Trace, options: MMPPOptions, rng: np.random.Generator, progress: Progress) -> Fit:
    if isinstance(trace, SlotSeries) or options.slot_s:
        return fit_slots(Counts.of(trace, CountsOptions(slot_s=options.slot_s)), options, rng, progress)
    gaps = Gaps(trace, portion(progress, 0.0, 0.05))
    families = [MMPPs(gaps.symbols, states) for states in ([options.states] if options.states else LADDER)]
    fitted = fit_gaps(trace, gaps, families, options, rng, progress)
    warnings = list(fitted.warnings)
    if gaps.symbols.squared_variation < 1 - 6 / math.sqrt(trace.packets):
        warnings.append("The gaps vary less than Poisson's, which no MMPP can match. `erlang_hmm` and `map_em` can.")
    return Fit(fitted.model, MMPPDetails(**dict(fitted.details)), warnings)


METHOD = Method(
    name="mmpp_em",
    summary="The most likely MMPP for the gaps of a packet trace or the counts of a slot series, by EM.",
    inputs=("packets", "slots"),
    run=fit_mmpp,
    options=MMPPOptions,
    details=MMPPDetails,
)
