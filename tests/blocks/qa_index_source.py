import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_onebit import Waveform, blocks
from tests.blocks.streams import run

WAVEFORM = Waveform.flat(users=3, frame_length=1020, constellation="16qam")


def drawn(source, chunk=10_000_000, head=None):
    top, sink = gr.top_block(), stock.vector_sink_b(3)
    top.connect(source, *([stock.head(3, head)] if head else []), sink)
    run(top, chunk)
    return np.array(sink.data()).reshape(-1, 3)


def test_gives_whole_frames_of_even_and_independent_indices():
    indices = drawn(blocks.index_source(WAVEFORM, frames=20))
    assert indices.shape == (20_000, 3)
    counts = np.bincount(16 * indices[:, 0] + indices[:, 2], minlength=256)
    chi_square = np.sum((counts - counts.mean()) ** 2) / counts.mean()
    assert len(counts) == 256
    assert abs(chi_square - 255) < 4 * np.sqrt(2 * 255)


def test_only_the_seed_decides():
    first = drawn(blocks.index_source(WAVEFORM, 5, 20))
    np.testing.assert_array_equal(drawn(blocks.index_source(WAVEFORM, 5), 77, 20_000), first)
    others = [
        drawn(blocks.index_source(WAVEFORM, seed, 1)).tobytes() for seed in (5, 6, None, None)
    ]
    assert len(set(others)) == 4


def test_a_second_run_gives_the_frames_again():
    top, sink = gr.top_block(), stock.vector_sink_b(3)
    top.connect(blocks.index_source(WAVEFORM, frames=2), sink)
    run(top)
    first = list(sink.data())
    run(top)
    assert len(first) == 6000
    assert list(sink.data()) == first * 2


@pytest.mark.parametrize("options", [{"waveform": "qpsk"}, {"frames": -1}, {"seed": 0.5}])
def test_refuses(options):
    with pytest.raises((TypeError, ValueError), match=f"{next(iter(options))}: got"):
        blocks.index_source(**{"waveform": WAVEFORM, **options})
