import os

from burstline_service.garbage import collect_seldom, keep_what_is_loaded

# Set before NumPy loads: tests run side by side, and BLAS threads would only fight for the cores.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_sessionstart():
    collect_seldom()


def pytest_collection_finish():
    keep_what_is_loaded()
