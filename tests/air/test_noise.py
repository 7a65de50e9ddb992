import numpy as np
import pytest

from gr_onebit.air.noise import StreamNoise, add_noise, generator


@pytest.mark.parametrize(("seed", "snr_db"), [(0, 0.0), (7, -13.3)])
def test_stream_noise_is_numpys_however_the_stream_is_cut(seed, snr_db):
    """Four million draws: about a thousand come from the tail."""
    rng = np.random.default_rng(1)
    samples = rng.random((700_000, 6), np.float32).view(np.complex64)
    cuts = np.sort([0, 1, 1, 2, *rng.integers(len(samples), size=300)])
    noise, noisy = StreamNoise(seed, "noise"), np.empty_like(samples)
    for piece, into in zip(np.split(samples, cuts), np.split(noisy, cuts), strict=True):
        noise.add_into(piece, snr_db, into)
    assert np.array_equal(noisy, add_noise(samples, snr_db, generator(seed, "noise")))


@pytest.mark.parametrize(
    "into", [np.zeros((3, 2), "c8"), np.zeros((4, 2)), np.zeros((2, 4), "c8").T]
)
def test_stream_noise_refuses_an_unfit_output(into):
    with pytest.raises(ValueError, match="out must be"):
        StreamNoise(0, "noise").add_into(np.zeros((4, 2), "c8"), 0, into)
