"""Which instruction set the kernel uses: the fastest, unless GR_ONEBIT_SIMD names another."""

import os

from .. import _kernel, checks


def simd_paths() -> list[str]:
    """Those of "avx512", "avx2" and "portable" that this processor runs, fastest first."""
    return _kernel.available_paths()


def simd_path() -> str:
    """The path in use."""
    return _kernel.current_path()


def use_simd_path(name: str) -> None:
    """Make the whole process use one of `simd_paths()`."""
    _kernel.use_path(checks.choice("SIMD path", name, simd_paths()))


if forced := os.environ.get("GR_ONEBIT_SIMD"):
    use_simd_path(checks.choice("GR_ONEBIT_SIMD", forced, simd_paths()))
