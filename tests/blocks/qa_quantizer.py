import numpy as np
import pytest

import gr_onebit as ob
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


@pytest.mark.parametrize(("bits", "step"), [(2, 0.5), (4, [0.1, 0.2, 3]), (None, None)])
def test_a_given_step_gives_the_librarys_levels(rng, bits, step):
    samples = gaussian(rng, 50, 3).astype("c8")
    (output,) = through([blocks.quantizer(3, bits, step)], samples, chunk=7)
    np.testing.assert_array_equal(output.items, ob.quantize(samples, bits, step))


def test_the_gain_control_does_not_depend_on_the_scheduler(rng):
    unit = gaussian(rng, 3000, 3) * 2**0.5
    samples = (unit * [1e-3, 1, 50]).astype("c8")
    samples[:100], samples[200, 1] = 0, np.nan
    short, long = (through([blocks.quantizer(3, 3)], samples, chunk=n)[0].items for n in (7, 9999))
    np.testing.assert_array_equal(short, long)
    assert np.argwhere(np.isnan(long)).tolist() == [[200, 1]]
    errors = np.mean(np.abs(long * 0.586 / 2 - unit)[300:] ** 2, axis=0) / 2
    np.testing.assert_allclose(errors, 0.03744, rtol=0.15)  # Max's figure for three bits


def test_refuses():
    with pytest.raises(ValueError, match="step: got 2 values, expected 3"):
        blocks.quantizer(3, 2, [1, 2])
    with pytest.raises(ValueError, match="antennas: got 0"):
        blocks.quantizer(0)
