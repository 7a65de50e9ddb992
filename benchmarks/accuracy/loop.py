"""Packets lost with the decoder in the turbo loop, by a base station that finds the frames."""

from collections.abc import Iterator

from tests.coded_link import LINKS, share_lost
from tests.interference import received

_PACKETS = 400


def links() -> Iterator[list[str]]:
    yield ["link", "code", "SNR", "lost", "lost with the convolutional code"]
    for name, (waveform, code, snr_db) in LINKS.items():
        losses = (
            share_lost(waveform, each, snr_db, _PACKETS // waveform.users)
            for each in (code, code.removeprefix("ldpc-"))
        )
        yield [name, code, f"{snr_db} dB", *(f"{loss:.1%}" for loss in losses)]


def interference() -> Iterator[list[str]]:
    """The radio link at 3 dB with ldpc-1/2, given the frames' starts."""
    cases = [(1, 15), (1, 20), (None, 30)]
    yield [
        "beside",
        *(f"+{db} dB, {'one bit' if bits else 'full resolution'}" for bits, db in cases),
    ]
    for kind in ("noise", "tone", "pulses", "chirp", "fm", "user"):
        losses = (received([(kind, db)], _PACKETS // 4, bits=bits)[0] for bits, db in cases)
        yield [kind, *(f"{loss:.1%}" for loss in losses)]
