"""Watches results beside the data path. A cause is named only after it was put to the test."""

from .monitor import Monitor
from .pilots import Finding

__all__ = ["Finding", "Monitor"]
