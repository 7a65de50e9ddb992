"""What is sent: the frame, its constellation and its pilots."""

from .waveform import Waveform

__all__ = ["Waveform"]
