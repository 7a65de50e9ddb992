"""Watches results beside the data path. A cause is named only after it was put to the test."""

from .diagnosis import Finding
from .monitor import Monitor

__all__ = ["Finding", "Monitor"]
