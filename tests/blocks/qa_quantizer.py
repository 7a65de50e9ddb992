import numpy as np
import pytest

from gr_onebit import blocks
from tests.blocks.streams import through
from tests.support import gaussian, signs


@pytest.mark.parametrize("antennas", [1, 42])
def test_gives_two_levels_and_keeps_tags(rng, antennas):
    samples = gaussian(rng, 50, antennas).astype("c8")
    samples[:2, 0] = 0, complex(-0.0, -1e-30)
    (output,) = through([blocks.quantizer(antennas)], samples, [(9, "mark", 1)], chunk=7)
    np.testing.assert_array_equal(output.items, signs(samples))
    assert output.tags == [(9, "mark", 1)]


def test_a_nan_reaches_the_estimator_which_drops_its_frame(rng):
    samples, estimator = gaussian(rng, 60, 4).astype("c8"), blocks.channel_estimator(4, 2)
    samples[25, 1] = np.nan
    tags = [(0, "packet_len", 30), (30, "packet_len", 30)]
    (output,) = through([blocks.quantizer(4), estimator], samples, tags)
    np.testing.assert_array_equal(output.items, signs(samples[50:]))
    assert estimator.frames_dropped == 1


def test_refuses():
    with pytest.raises(ValueError, match="antennas: got 0"):
        blocks.quantizer(0)
