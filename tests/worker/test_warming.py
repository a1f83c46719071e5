import subprocess
import sys
from multiprocessing import Pipe

import pytest

from burstline.forecasting import shifts
from burstline.planning import needs_by_row, noise
from burstline.queueing.analytic import counting_process, embedded_gmres
from burstline.traces.readers import pcap, pcapng_blocks
from burstline_worker.warming import compile_kernels


def test_warming_up_runs_through_and_then_lets_the_workers_load():
    compiled, compiling = Pipe(duplex=False)
    assert not compiled.poll()
    compile_kernels(compiling)
    with pytest.raises(EOFError):
        compiled.recv()
    seldom_reached = shifts._log_means, counting_process._sum_sparse_powers, embedded_gmres._sweep
    assert all(kernel.signatures for kernel in (pcap._walk, pcapng_blocks.walk_blocks, *seldom_reached))
    assert noise.draw_into.signatures and needs_by_row._each_excess.signatures


def test_nothing_that_loads_before_the_fork_starts_the_threads_of_polars():
    code = "import sys, burstline_worker.main, burstline_worker.supervisor, burstline_worker.warming\n"
    loaded = subprocess.check_output([sys.executable, "-c", code + "print(*sys.modules)"], text=True).split()
    assert "burstline.planning" in loaded
    assert "polars" not in loaded
