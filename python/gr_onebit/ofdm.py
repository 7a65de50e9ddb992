"""Estimators, detectors and receivers for OFDM over multipath channels."""

from .library.ofdm import detect, estimate_channel, receive
from .waveform.comb import make_pilots

__all__ = ["detect", "estimate_channel", "make_pilots", "receive"]
