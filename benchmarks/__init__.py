"""Speed and memory against their targets. Run `python -m benchmarks` from the checkout."""

import os

# Before NumPy loads: one core means one BLAS thread too.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
