"""The arguments and flags that undo a fault of a capture."""

import numpy as np
import pytest

from gr_onebit.recordings import Recording


def noise(items, antennas):
    parts = np.random.default_rng(0).normal(size=(items, 2 * antennas))
    return parts.astype(np.float32).view(np.complex64)


def test_a_planar_file_gives_the_samples_and_must_divide_evenly(tmp_path):
    samples, path = noise(3000, 5), tmp_path / "x"
    samples.T.tofile(path)
    misread = Recording(path, antennas=5)
    assert np.array_equal(np.concatenate([*misread.reread(planar=True).samples()]), samples)
    with pytest.raises(ValueError, match="does not divide into 7 antennas"):
        Recording(path, antennas=7, planar=True)


@pytest.mark.parametrize("items", [400, 40_000])
def test_without_dc_the_signs_are_those_of_the_signal(tmp_path, items):
    samples, path = noise(items, 8), tmp_path / "x"
    spoilt = samples + (np.arange(8) * (3 - 2j)).astype(np.complex64)
    spoilt[100, 0] = np.nan
    spoilt.tofile(path)
    signs = np.concatenate([*Recording(path, antennas=8, remove_dc=True)])
    assert np.mean(signs.view(np.float32) == np.sign(samples.view(np.float32))) > 0.97
    assert np.isnan(signs).sum() == 1
