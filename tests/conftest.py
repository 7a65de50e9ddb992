import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side

import numpy as np
import pytest

import gr_onebit as ob

# A shell's background jobs ignore Ctrl-C, and would hand that on to the commands under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def rng():
    return np.random.default_rng(2003_10678)


@pytest.fixture(params=ob.simd_paths())
def simd_path(request):
    before = ob.simd_path()
    ob.use_simd_path(request.param)
    yield request.param
    ob.use_simd_path(before)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "simd_path" in item.fixturenames:
            item.add_marker(pytest.mark.kernel)
