"""Accuracy and speed, measured. `python -m benchmarks --help` tells how to run them."""

import os

# Set before NumPy loads. A worker computes on one thread, so benchmarks and their peers do too.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
