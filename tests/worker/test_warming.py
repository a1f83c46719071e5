from multiprocessing import Pipe

import pytest

from burstline_worker.warming import compile_kernels


def test_warming_up_runs_through_and_then_lets_the_workers_load():
    compiled, compiling = Pipe(duplex=False)
    assert not compiled.poll()
    compile_kernels(compiling)
    with pytest.raises(EOFError):
        compiled.recv()
