"""The method "true+turbo": the turbo receiver, told the channel."""

import functools
from typing import Any

import numpy as np

from ..air.delays import check_lateness
from ..packets.format import Format
from ..receivers.detection import Detection
from ..receivers.turbo.told import ToldTurbo
from ..waveform.pulsed import PulsedLayout
from .link import Link

# Turbo learns these from the frame. The channel at the frame's start does not tell them.
_UNTOLD = "frequency_offsets", "doppler", "linewidth", "clock_ppm", "interferers"
_WIDEST_BAND = 0.85  # beyond it, turbo's own estimate of fractional delays beats the true taps

_told_turbo = functools.lru_cache(maxsize=1)(ToldTurbo)  # setting up takes longer than a frame


def check_bound(link: Link, knows_snr: bool) -> None:
    if not knows_snr:
        raise ValueError("knows_snr: got False, but true+turbo is a bound, and is told the SNR")
    untold = [name for name in _UNTOLD if _is_set(getattr(link, name))]
    if isinstance(link.sent_waveform.layout, PulsedLayout):
        untold.append("pulse shaping")
    if untold:
        raise ValueError(
            "methods: true+turbo is told only the channel at the frame's start, so it is no bound "
            f"for a link with {untold[0]}; leave one of the two out"
        )
    receiver = _told_turbo(link.sent_waveform, link.antennas, link.bits)
    lateness = check_lateness(link.lateness, link.sent_waveform.users)
    if (link.delay_spread or np.any(lateness % 1)) and receiver.band_share > _WIDEST_BAND:
        raise ValueError(
            "methods: true+turbo is told the channel as taps, which match delays between samples "
            f"only if at most {_WIDEST_BAND:.0%} of the subcarriers are occupied; give fewer "
            "occupied_carriers, or no delay_spread and a lateness of whole samples"
        )


def run_bound(
    link: Link, levels: np.ndarray, channel: np.ndarray, packets: Format | None
) -> tuple[Detection, list[bytes | None] | None]:
    receiver = _told_turbo(link.sent_waveform, link.antennas, link.bits)
    return receiver.receive(levels, channel, link.snr_db, packets.tables() if packets else None)


def _is_set(value: Any) -> bool:
    return any(np.ravel(np.array(value, dtype=object)))
