"""Estimators, detectors and receivers for OFDM over multipath channels."""

from .api import detect, estimate_channel, receive
from .pilots import make_pilots

__all__ = ["detect", "estimate_channel", "make_pilots", "receive"]
