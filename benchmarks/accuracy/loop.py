"""Packets lost with the decoder in the turbo loop, by a base station that finds the frames."""

from collections.abc import Iterator

from tests.coded_link import LINKS, share_lost

_PACKETS = 400


def links() -> Iterator[list[str]]:
    yield ["link", "code", "SNR", "lost", "lost with the convolutional code"]
    for name, (waveform, code, snr_db) in LINKS.items():
        losses = (
            share_lost(waveform, each, snr_db, _PACKETS // waveform.users)
            for each in (code, code.removeprefix("ldpc-"))
        )
        yield [name, code, f"{snr_db} dB", *(f"{loss:.1%}" for loss in losses)]
