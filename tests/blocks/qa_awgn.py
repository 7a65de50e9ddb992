import numpy as np
import pytest

from gr_onebit import blocks
from tests.blocks.streams import through

ONES = np.ones((4000, 5), "c8")


def test_noise_is_white_circular_and_of_power_one_over_the_snr():
    block = blocks.awgn(5, snr_db=0)
    block.set_snr_db(10)
    noise = through([block], ONES)[0].items - 1
    np.testing.assert_allclose(noise.conj().T @ noise / 4000, 0.1 * np.eye(5), atol=0.007)
    assert abs(np.mean(noise**2)) < 0.003


def test_the_seed_alone_fixes_the_noise():
    first, same, other = (
        through([blocks.awgn(5, seed=seed)], ONES[:200], chunk=chunk)[0].items
        for seed, chunk in [(1, 1000), (1, 7), (2, 1000)]
    )
    np.testing.assert_array_equal(first, same)
    assert not np.any(first == other)


def test_an_infinite_snr_adds_nothing():
    np.testing.assert_array_equal(through([blocks.awgn(5, np.inf)], ONES)[0].items, ONES)


@pytest.mark.parametrize("snr_db", [np.nan, None, "3"])
def test_refuses(snr_db):
    with pytest.raises((ValueError, TypeError), match="snr_db: got"):
        blocks.awgn(snr_db=snr_db)


def test_faults_come_after_the_noise_however_the_stream_is_cut_and_survive_a_nan():
    items = ONES[:300].copy()
    items[20, 0] = np.nan
    whole, cut = (
        through([blocks.awgn(5, 0, 1, [1, 0, 0, 0, 0], [2, 4])], items, chunk=chunk)[0].items
        for chunk in (1000, 7)
    )
    np.testing.assert_array_equal(whole, cut)
    healthy = through([blocks.awgn(5, 0, 1)], items)[0].items
    assert not whole[:, [2, 4]].any()
    np.testing.assert_array_equal(whole[:, [1, 3]], healthy[:, [1, 3]])
    np.testing.assert_allclose((healthy - whole)[100:, 0], 1, atol=0.1)  # each ADC's RMS is 1
