"""Monte Carlo sweeps of the library's methods, and of your own, on the same frames."""

from .link import Link
from .method import Method
from .results import Results
from .sweeps import sweep

__all__ = ["Link", "Method", "Results", "sweep"]
