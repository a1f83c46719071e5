"""The most likely Markov-modulated Poisson process for a trace's gaps, or for a series' counts."""

import numpy as np

from burstline.fitting.base import Fit, Method
from burstline.fitting.em.arrivals import fit_gaps
from burstline.fitting.em.gaps import Gaps
from burstline.fitting.em.maps import MMPPs
from burstline.fitting.em.options import EMDetails, EMOptions
from burstline.fitting.em.search import LADDER
from burstline.fitting.em.slots import fit_slots
from burstline.progress import Progress, portion
from burstline.traces import SlotSeries, Trace


def fit_mmpp(trace: Trace, options: EMOptions, rng: np.random.Generator, progress: Progress) -> Fit:
    if isinstance(trace, SlotSeries):
        return fit_slots(trace, options, rng, progress)
    gaps = Gaps(trace, portion(progress, 0.0, 0.05))
    families = [MMPPs(gaps.symbols, states) for states in ([options.states] if options.states else LADDER)]
    fitted = fit_gaps(trace, gaps, families, options, rng, progress)
    if gaps.symbols.squared_variation < 0.8:
        fitted.warnings.append(
            "The gaps vary less than Poisson's, which no MMPP can match. `erlang_hmm` and `map_em` can."
        )
    return fitted


METHOD = Method(
    name="mmpp_em",
    summary="The most likely MMPP for the gaps of a packet trace or the counts of a slot series, by EM.",
    inputs=("packets", "slots"),
    run=fit_mmpp,
    options=EMOptions,
    details=EMDetails,
)
