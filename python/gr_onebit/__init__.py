"""Receivers for a base station with many antennas and one-bit ADCs.

A `Waveform` describes the frame. `Terminal` and `BaseStation` send and receive messages in it, and
`Receiver` gives its symbols. `estimate_channel`, `detect` and `receive` are the single steps, on
plain arrays; `gr_onebit.ofdm` has them for OFDM. The GNU Radio blocks are in `gr_onebit.blocks`.

In array shapes, K is the number of users, N of antennas, and T of samples or symbols in time. A
frame has Tt pilots and Td data symbols. OFDM has S symbols of Nc subcarriers, and a channel of L
taps. An item is one sample from every antenna.
"""

from . import ofdm, packets
from .air.covariance import laplacian_covariance
from .air.packing import pack, unpack
from .air.quantizer import quantize
from .files.arrays import read_array
from .library.flat import detect, estimate_channel, receive
from .library.frame_sync import frame_sync
from .library.receiver import Receiver
from .packets import BaseStation, Message, Terminal
from .receivers.detection import Detection
from .solvers.options import ConvergenceWarning, SvmOptions
from .solvers.simd import simd_path, simd_paths, use_simd_path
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
