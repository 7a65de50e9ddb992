"""The GNU Radio blocks. Subclass `frame_block` to put a method of your own in a stream."""

from .awgn import awgn
from .channel_estimator import channel_estimator
from .detector import detector
from .error_meter import error_meter
from .quantizer import quantizer
from .stream.frame_block import frame_block
from .stream.frames import DropFrame, Frame, Packet
from .transmitter import transmitter
from .uplink_channel import uplink_channel

__all__ = [
    "DropFrame",
    "Frame",
    "Packet",
    "awgn",
    "channel_estimator",
    "detector",
    "error_meter",
    "frame_block",
    "quantizer",
    "transmitter",
    "uplink_channel",
]
