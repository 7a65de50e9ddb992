"""Massive MIMO receivers for one-bit ADCs. The GNU Radio blocks are in `gr_onebit.blocks`."""

from . import ofdm
from .flat.api import detect, estimate_channel, receive
from .link.array_files import read_array
from .link.constellation import Constellation
from .link.covariance import laplacian_covariance
from .link.detection import Detection
from .link.packing import pack, unpack
from .link.pilots import make_pilots
from .link.quantizer import quantize
from .solvers.options import ConvergenceWarning, SvmOptions
from .solvers.simd import simd_path, simd_paths, use_simd_path
from .sync.finder import frame_sync

__version__ = "0.1.0"

__all__ = [
    "Constellation",
    "ConvergenceWarning",
    "Detection",
    "SvmOptions",
    "detect",
    "estimate_channel",
    "frame_sync",
    "laplacian_covariance",
    "make_pilots",
    "ofdm",
    "pack",
    "quantize",
    "read_array",
    "receive",
    "simd_path",
    "simd_paths",
    "unpack",
    "use_simd_path",
]
