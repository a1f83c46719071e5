"""The most likely Markovian arrival process for a trace's gaps."""

import numpy as np

from burstline.fitting.base import Fit, Method
from burstline.fitting.em.arrivals import fit_gaps
from burstline.fitting.em.gaps import Gaps
from burstline.fitting.em.maps import MAPs
from burstline.fitting.em.options import EMDetails, EMOptions
from burstline.fitting.em.search import LADDER
from burstline.progress import Progress, portion
from burstline.traces import PacketTrace


def fit_map(trace: PacketTrace, options: EMOptions, rng: np.random.Generator, progress: Progress) -> Fit:
    gaps = Gaps(trace, portion(progress, 0.0, 0.05))
    families = [MAPs(gaps.symbols, states) for states in ([options.states] if options.states else LADDER)]
    return fit_gaps(trace, gaps, families, options, rng, progress)


METHOD = Method(
    name="map_em",
    summary="The most likely general MAP for the gaps, by EM, with sizes that depend on the transition.",
    inputs=("packets",),
    run=fit_map,
    options=EMOptions,
    details=EMDetails,
)
