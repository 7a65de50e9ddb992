"""Packets lost by users with no common clock, who all send back to back, with one-bit ADCs."""

from collections.abc import Iterator

from tests.unaligned_link import CASES, shares_lost

_PACKETS, _DRAWS = 5, 20


def cheap_radios() -> Iterator[list[str]]:
    yield ["users × antennas", "lost", "by the user who lost most"]
    for name, case in CASES.items():
        lost = shares_lost(case, _PACKETS, _DRAWS)
        yield [name, f"{lost.mean():.1%}", f"{lost.max():.0%}"]
