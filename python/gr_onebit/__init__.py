"""Massive MIMO receivers for one-bit ADCs. The GNU Radio blocks are in `gr_onebit.blocks`."""

from . import ofdm, packets
from .air.covariance import laplacian_covariance
from .air.packing import pack, unpack
from .air.quantizer import quantize
from .files.arrays import read_array
from .packets import BaseStation, Message, Terminal
from .receivers.detection import Detection
from .receivers.flat.api import detect, estimate_channel, receive
from .receivers.receiver import Receiver
from .solvers.options import ConvergenceWarning, SvmOptions
from .solvers.simd import simd_path, simd_paths, use_simd_path
from .sync.finder import frame_sync
from .waveform import Waveform
from .waveform.constellation import Constellation
from .waveform.pilots import make_pilots

__version__ = "0.1.0"

__all__ = [
    "BaseStation",
    "Constellation",
    "ConvergenceWarning",
    "Detection",
    "Message",
    "Receiver",
    "SvmOptions",
    "Terminal",
    "Waveform",
    "detect",
    "estimate_channel",
    "frame_sync",
    "laplacian_covariance",
    "make_pilots",
    "ofdm",
    "pack",
    "packets",
    "quantize",
    "read_array",
    "receive",
    "simd_path",
    "simd_paths",
    "unpack",
    "use_simd_path",
]
