import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.experiments import Link
from tests.blocks.streams import through
from tests.support import bursts


def assert_frames(output, samples, starts, length):
    assert output.tagged("packet_len") == [(n * length, length) for n in range(len(starts))]
    np.testing.assert_array_equal(output.items, np.vstack([samples[at:][:length] for at in starts]))


@pytest.mark.parametrize("chunk", [7, 10_000_000])
@pytest.mark.parametrize(("users", "antennas", "data"), [(1, 5, 1), (3, 42, 80), (2, 8, 40_000)])
def test_passes_on_every_frame_and_the_last(rng, users, antennas, data, chunk):
    samples, starts, _ = bursts(rng, [0, 0, 137, 1], 10, antennas, users, data)
    samples *= rng.uniform(0.1, 9, samples.shape).astype("f4")  # only the signs count
    block = blocks.frame_sync(antennas, users, 20, 20 + data)
    tags = [(5, "packet_len", 3), (starts[2] - 1, "gap", 0), (starts[2] + 4, "kept", 1)]
    (output,) = through([block], samples, tags, chunk)
    assert_frames(output, samples, starts, 20 + data)
    assert (output.tagged("gap"), output.tagged("kept")) == ([], [(2 * (20 + data) + 4, 1)])
    assert (block.frames_processed, block.frames_dropped) == (4, 0)


@pytest.mark.parametrize("chunk", [7, 10_000_000])
@pytest.mark.parametrize("harm", ["next frame's pilots", "overflow", "NaN", "end of the stream"])
def test_a_harmed_frame_is_dropped_counted_and_logged(rng, harm, chunk, capfd):
    samples, tags, starts = bursts(rng, [0, 0, 0])[0], [], [0, 200]
    if harm == "NaN":
        samples[103, 0] = np.nan
    elif harm == "overflow":
        tags = [(0, "rx_time", (5, 0.0)), (150, "rx_time", (6, 0.0))]
    elif harm == "end of the stream":
        samples, starts = samples[:-1], [0, 100]
    else:
        samples, starts = np.delete(samples, [150, 151], axis=0), [0, 198]
    block = blocks.frame_sync(frame_length=100)
    assert_frames(through([block], samples, tags, chunk)[0], samples, starts, 100)
    assert block.frames_dropped == 1
    assert harm in "".join(capfd.readouterr())


def test_a_retune_costs_nothing_further_down(rng):
    samples, _, _ = bursts(rng, [3, 0])
    tags = [(0, "rx_rate", 100.0), (0, "rx_time", (5, 0.0)), (50, "rx_time", (5, 0.5))]
    (output,) = through([blocks.frame_sync(frame_length=100), blocks.receiver()], samples, tags)
    expected = [
        ob.receive(frame, ob.make_pilots(4, 20)).indices for frame in np.split(samples[3:], 2)
    ]
    np.testing.assert_array_equal(output.items, np.vstack(expected))


@pytest.mark.parametrize("chunk", [7, 10_000_000])
def test_ofdm_as_in_the_library(chunk):
    link = Link(2, 16, 5, subcarriers=128, data_symbols=1, model="rayleigh")
    samples = np.vstack([trial.signs for trial in link.trials(0, 0, 6)])
    starts = ob.frame_sync(samples, link.pilot_values, 288, cp_length=16, taps=8)
    assert len(starts) == 6
    block = blocks.frame_sync(16, 2, frame_length=288, subcarriers=128)
    assert_frames(through([block], samples, (), chunk)[0], samples, starts, 288)


def test_dft_pilots_are_refused():
    with pytest.raises(ValueError, match="cannot mark a position"):
        blocks.frame_sync(pilots="dft")


@pytest.mark.parametrize(
    ("block", "hint"),
    [(blocks.receiver, "packet_len tag"), (blocks.frame_sync, "the input is dead")],
)
def test_a_stream_with_no_frame_gets_a_hint(block, hint, capfd):
    through([block()], np.ones((3000, 32), np.complex64))
    said = "".join(capfd.readouterr())
    assert "no frame in the first 3,000 items" in said
    assert hint in said


def test_a_nan_is_seen_after_a_restart_too(rng):
    samples, block = bursts(rng, [0, 0, 0])[0], blocks.frame_sync(frame_length=100)
    through([block], samples)
    samples[150, 0] = np.nan
    assert_frames(through([block], samples)[0], samples, [0, 200], 100)
