import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.streams import through
from tests.support import gaussian


def send(block, symbols, length, chunk=100_000):
    tags = [(at, "packet_len", length) for at in range(0, len(symbols), length)]
    (output,) = through([block], symbols.astype("c8"), tags, chunk)
    assert [at for at, _ in output.tagged("true_csi")] == [at for at, _, _ in tags]
    channels = np.array([value for _, value in output.tagged("true_csi")])
    return output.items, channels.reshape(len(tags), -1, symbols.shape[1])


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (3, 42)])
def test_each_frame_goes_through_the_channel_in_its_tag(simd_path, rng, users, antennas):
    symbols = gaussian(rng, 60, users)
    samples, channels = send(blocks.uplink_channel(users, antennas, seed=3), symbols, 20)
    expected = symbols.reshape(3, 20, users) @ channels.transpose(0, 2, 1)
    np.testing.assert_allclose(samples, expected.reshape(60, -1), atol=1e-5)
    assert len(np.unique(channels[:, 0, 0])) == 3
    in_chunks, _ = send(blocks.uplink_channel(users, antennas, seed=3), symbols, 20, chunk=7)
    np.testing.assert_array_equal(in_chunks, samples)


def test_each_user_has_its_power():
    _, channels = send(blocks.uplink_channel(3, 64, powers_db=[0, -3, 6]), np.ones((200, 3)), 1)
    powers = np.mean(np.abs(channels) ** 2, axis=(0, 1))
    np.testing.assert_allclose(powers, [1, 0.501, 3.98], rtol=0.04)


@pytest.mark.parametrize(
    ("waveform", "taps"),
    [(None, 1), (ob.Waveform.flat(2), 1), (ob.Waveform.ofdm(2, 32, 4, 3), 3)],
)
def test_a_line_of_sight_has_taps_only_with_ofdm(waveform, taps):
    block = blocks.uplink_channel(2, 4, "rician", taps=3, waveform=waveform, rician_k_db=np.inf)
    _, channels = send(block, np.ones((6, 2)), 3)
    assert channels.shape == (2, taps * 4, 2)
    np.testing.assert_allclose(abs(channels[:, :4]), 1, atol=1e-5)


def test_a_function_draws_each_frames_channel():
    block = blocks.uplink_channel(2, 4, lambda rng, n, k: np.full((n, k), rng.random()))
    samples, channels = send(block, np.ones((3, 2)), 1)
    np.testing.assert_allclose(samples, channels.sum(axis=2), atol=1e-6)
    assert len(np.unique(channels)) == 3


def test_a_stack_of_matrices_is_used_in_turn(rng):
    stack = 5 * gaussian(rng, 3, 4, 2).astype("c8")
    _, channels = send(blocks.uplink_channel(2, 4, stack, normalize=False), np.ones((4, 2)), 1)
    np.testing.assert_array_equal(channels, stack[[0, 1, 2, 0]])


def test_distinct_rows_of_a_file_make_a_channel_of_unit_mean_power(rng, tmp_path):
    rows = 1e-3 * gaussian(rng, 4, 6)
    np.save(tmp_path / "rows.npy", rows)
    block = blocks.uplink_channel(3, 6, str(tmp_path / "rows.npy"))
    rows /= np.sqrt(np.mean(np.abs(rows) ** 2))
    for channel in send(block, np.ones((20, 3)), 1)[1]:
        matches = np.linalg.norm(channel.T[:, None] - rows, axis=2) < 1e-5
        assert matches.any(axis=0).sum() == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "rice"}, "model: got 'rice'"),
        ({"model": "missing.npy"}, "missing.npy"),
        ({"model": np.ones((9, 31))}, r"got shape \(9, 31\)"),
        ({"model": np.full((9, 32), np.nan)}, "NaN"),
        ({"powers_db": [0, 0]}, "powers_db: got 2 values, expected 4"),
        ({"seed": -1}, "seed: got -1"),
    ],
)
def test_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        blocks.uplink_channel(**options)


@pytest.mark.parametrize("chunk", [7, 1000])
def test_multipath_convolves_the_stream(rng, chunk):
    symbols = gaussian(rng, 90, 2)
    samples, taps = send(blocks.uplink_channel(2, 3, "multipath", taps=11), symbols, 90, chunk)
    taps = taps.reshape(11, 3, 2)
    for antenna in range(3):
        expected = sum(np.convolve(symbols[:, k], taps[:, antenna, k])[:90] for k in range(2))
        np.testing.assert_allclose(samples[:, antenna], expected, atol=1e-5)


def test_laplacian_channels_have_the_covariance_that_it_offers():
    block = blocks.uplink_channel(2, 6, "laplacian", powers_db=[0, -3], angles_deg=[-40, 20])
    expected = ob.laplacian_covariance(6, [-40, 20]) * [[[1]], [[0.501]]]
    np.testing.assert_allclose(block.covariance, expected, atol=1e-3)
    _, channels = send(block, np.ones((3000, 2)), 1)
    measured = np.einsum("fmk,fnk->kmn", channels, channels.conj()) / 3000
    np.testing.assert_allclose(measured, expected, atol=0.07)


@pytest.mark.parametrize("chunk", [7, 10_000_000])
def test_frequency_offsets_turn_each_user_on_across_frames(rng, chunk):
    symbols, offsets = gaussian(rng, 60, 2).astype("c8"), [0.01, -0.003]
    tags = [(0, "packet_len", 30), (30, "packet_len", 30)]
    block = blocks.uplink_channel(2, 5, frequency_offsets=offsets)
    (output,) = through([block], symbols, tags, chunk)
    turns = np.exp(2j * np.pi * np.outer(np.arange(30), offsets))
    for at, csi in output.tagged("true_csi"):
        expected = symbols[at : at + 30] * turns @ csi.reshape(5, 2).T
        np.testing.assert_allclose(output.items[at : at + 30], expected, atol=1e-5)
    with pytest.raises(ValueError, match="frequency_offsets: got 3 values"):
        blocks.uplink_channel(2, 5, frequency_offsets=[0, 0, 0])


def test_troubles_lose_no_item_and_do_not_depend_on_how_the_stream_is_cut(rng):
    symbols = gaussian(rng, 205, 2).astype("c8")
    # Items before any frame, a frame cut short, one shorter than the lookahead, and a gap.
    tags = [(at, "packet_len", n) for at, n in [(20, 60), (70, 5), (75, 50), (155, 50)]]
    troubles = {"delay_spread": 3.5, "lateness": 2, "doppler": 1e-3}
    outputs = []
    for chunk in (1000, 7, 1):
        chain = [blocks.awgn(2, np.inf), blocks.uplink_channel(2, 3, **troubles)]
        outputs += through(chain, symbols, tags, chunk)
    for output in outputs:
        assert len(output.items) == 205
        assert [at for at, _ in output.tagged("true_csi")] == [20, 70, 75, 155]
        assert [at for at, _ in output.tagged("packet_len")] == [20, 70, 75, 155]
        np.testing.assert_array_equal(output.items, outputs[0].items)


def test_lateness_counts_from_the_frames_tag(rng):
    symbols = gaussian(rng, 90, 2)
    samples, _ = send(
        blocks.uplink_channel(2, 2, np.eye(2) * 1.0, 0, None, False, lateness=[0, 3]),
        symbols,
        30,
        7,
    )
    np.testing.assert_allclose(samples[:, 0], symbols[:, 0], atol=1e-5)
    np.testing.assert_allclose(samples[3:, 1], symbols[:-3, 1], atol=1e-5)


@pytest.mark.parametrize("aligned", [True, False])
def test_other_radios_do_not_depend_on_how_the_stream_is_cut(rng, aligned):
    symbols = gaussian(rng, 300, 2).astype("c8")
    tags = [(at, "packet_len", 100) for at in (0, 100, 200)]
    troubles = {
        "waveform": ob.Waveform.ofdm(2, 64, aligned=aligned),
        "interferers": [(kind, 0) for kind in ("noise", "tone", "pulses", "chirp")],
        "clock_ppm": [1000, -500],
        "lateness": [0.5, 3 if aligned else 77],
        "linewidth": 1e-3,
        "delay_spread": 2,
    }
    whole, *cut = (
        through([blocks.uplink_channel(antennas=3, **troubles)], symbols, tags, chunk)[0]
        for chunk in (1000, 7, 1)
    )
    assert len(whole.items) > 260
    for output in cut:
        assert [at for at, _ in output.tagged("true_csi")] == [0, 100, 200] * aligned
        assert [at for at, _ in output.tagged("packet_len")] == [0, 100, 200]
        np.testing.assert_array_equal(output.items, whole.items)


def test_clocks_drift_across_frames():
    symbols = np.zeros((31_000, 2), "c8")
    symbols[30_030, 0] = symbols[9990, 1] = 1
    troubles = {"normalize": False, "clock_ppm": [1000, -1000], "lateness": [0, 20_000]}
    tags = [(at, "packet_len", 500) for at in range(0, len(symbols), 500)]
    (output,) = through([blocks.uplink_channel(2, 2, np.eye(2), **troubles)], symbols, tags, 4000)
    np.testing.assert_allclose(output.items[30_000], 1, atol=1e-3)


def test_an_interferer_that_is_set_anew_keeps_its_paths():
    silence = np.zeros((200, 2), "c8")
    block = blocks.uplink_channel(2, 4, interferers=[("tone", 0)], seed=None)
    (before,) = through([block], silence)
    block.set_interferers([("tone", 20)])
    (after,) = through([block], silence)
    assert np.abs(before.items).min() > 0
    np.testing.assert_allclose(after.items, 10 * before.items, rtol=1e-5)
    with pytest.raises(TypeError, match="interferers: got tone"):
        block.set_interferers("tone")
