"""What the receivers say of healthy signals: it should be nothing."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np

import gr_onebit as ob
from tests import healthy_links
from tests.radio_link import front_end

_LINKS, _FRAMES = 1000, 10


def healthy(channels: str | None) -> Iterator[list[str]]:
    """`channels` holds measured rows. Each warning goes to stderr, with its link."""
    columns = ["frames", "false warnings", "frames or packets missed", "warnings of those"]
    totals: dict[tuple[str, str], Counter[str]] = {}
    for link in map(healthy_links.draw, range(_LINKS)):
        outcome = healthy_links.run(link, _FRAMES)
        for text in outcome.warnings:
            print(link, text, file=sys.stderr)
        false = len(outcome.false_warnings)
        counts = _FRAMES, false, outcome.sent - outcome.received, len(outcome.warnings) - false
        total = totals.setdefault((link.entry, link.kind), Counter())
        total.update(dict(zip(columns, counts, strict=True)))
    yield ["through", "waveform", *columns]
    for names, total in sorted(totals.items()):
        yield [*names, *(f"{total[column]:,}" for column in columns)]
    if channels:
        count = 3000
        said = _measured(np.load(channels), count)
        yield ["receive", "flat, measured channels", f"{count:,}", str(said), "-", "-"]


def _measured(rows: np.ndarray, count: int) -> int:
    """The warnings if each frame has four of these rows as its channel, at −5 to 30 dB."""
    waveform, rng = ob.Waveform.flat(), np.random.default_rng(0)
    rows = rows / np.sqrt(np.mean(np.abs(rows) ** 2))
    receiver = ob.Receiver(waveform, rows.shape[1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(count):
            sent = waveform.modulate(rng.integers(4, size=(waveform.data_length, 4)))
            air = sent @ rng.choice(rows, 4, replace=False)
            receiver.receive(front_end(rng, air, rng.uniform(-5, 30)))
    return len(caught)
