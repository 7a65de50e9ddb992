"""The GNU Radio blocks. Subclass `frame_block` to put a method of your own in a stream."""

from .awgn import awgn
from .base_station import base_station
from .channel_estimator import channel_estimator
from .detector import detector
from .error_meter import error_meter
from .frame_sync import frame_sync
from .index_source import index_source
from .message_sink import message_sink
from .message_window import message_window
from .ofdm_channel_estimator import ofdm_channel_estimator
from .ofdm_cp_remover import ofdm_cp_remover
from .ofdm_detector import ofdm_detector
from .ofdm_receiver import ofdm_receiver
from .ofdm_transmitter import ofdm_transmitter
from .pack import pack
from .quantizer import quantizer
from .receiver import receiver
from .stream.frame_block import frame_block
from .stream.frames import DropFrame, Frame, Packet
from .terminal import terminal
from .transmitter import transmitter
from .unpack import unpack
from .uplink_channel import uplink_channel

__all__ = [
    "DropFrame",
    "Frame",
    "Packet",
    "awgn",
    "base_station",
    "channel_estimator",
    "detector",
    "error_meter",
    "frame_block",
    "frame_sync",
    "index_source",
    "message_sink",
    "message_window",
    "ofdm_channel_estimator",
    "ofdm_cp_remover",
    "ofdm_detector",
    "ofdm_receiver",
    "ofdm_transmitter",
    "pack",
    "quantizer",
    "receiver",
    "terminal",
    "transmitter",
    "unpack",
    "uplink_channel",
]
