import os

# Set before NumPy loads: tests run side by side, and BLAS threads would only fight for the cores.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
