"""The blocks with `waveform=`, also on frames that GNU Radio's own OFDM blocks make."""

import inspect

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import digital, fft, gr

import gr_onebit as ob
from gr_onebit import Waveform, blocks
from tests.blocks.streams import run, source, through
from tests.support import gaussian, multipath

SIZE, PREFIX, SYMBOLS, ANTENNAS = 64, 8, 6, 24
PILOT_CARRIERS = ((-21, -7, 7, 21), (-20, -6, 8, 22))
PILOT_SYMBOLS = ((1, 1, 1, -1), (1, -1, 1, 1), (-1, 1, 1, 1))
OCCUPIED = tuple([c for c in range(-26, 27) if c and c not in taken] for taken in PILOT_CARRIERS)


@pytest.fixture
def sync_words(rng):
    """(users, words, SIZE) with DC in the middle. The two users take turns."""
    words = np.zeros((2, 2, SIZE), complex)
    words[[0, 1], [0, 1], 6:59] = np.exp(2j * np.pi * rng.random((2, 53)))
    return words


@pytest.fixture
def allocated(sync_words):
    return Waveform.from_allocator(
        SIZE, OCCUPIED, PILOT_CARRIERS, PILOT_SYMBOLS, sync_words, SYMBOLS, PREFIX, taps=4
    )


def stock_frames(indices, sync_words):
    """Indices (frames, data length, users) to samples (time, users)."""
    top, sinks = gr.top_block(), [stock.vector_sink_c() for _ in sync_words]
    for user, sink in enumerate(sinks):
        words = sync_words[user].tolist()
        top.connect(
            source(ob.Constellation().points[indices[..., user]].reshape(-1, 1)),
            stock.stream_to_tagged_stream(8, 1, indices.shape[1], "packet_len"),
            digital.ofdm_carrier_allocator_cvc(
                SIZE, OCCUPIED, PILOT_CARRIERS, PILOT_SYMBOLS, words, "packet_len"
            ),
            fft.fft_vcc(SIZE, False, [], True),
            digital.ofdm_cyclic_prefixer(SIZE, SIZE + PREFIX, 0, "packet_len"),
            sink,
        )
    run(top)
    return np.array([sink.data() for sink in sinks]).T


def test_from_allocator_modulates_as_the_stock_blocks_do(rng, sync_words, allocated):
    indices = rng.integers(4, size=(2, allocated.data_length, 2), dtype=np.uint8)
    expected = stock_frames(indices, sync_words) / np.sqrt(SIZE)
    np.testing.assert_allclose(
        np.vstack([allocated.modulate(i) for i in indices]), expected, atol=1e-5
    )
    (output,) = through([blocks.transmitter(waveform=allocated)], np.vstack(indices))
    np.testing.assert_allclose(output.items, expected, atol=1e-5)


@pytest.mark.parametrize(
    "names",
    [
        ["receiver"],
        ["ofdm_cp_remover", "ofdm_receiver"],
        ["channel_estimator", "detector"],
        ["ofdm_cp_remover", "ofdm_channel_estimator", "ofdm_detector"],
    ],
)
def test_finds_and_receives_what_two_stock_transmitters_send(rng, sync_words, allocated, names):
    indices = rng.integers(4, size=(3, allocated.data_length, 2), dtype=np.uint8)
    frames = np.split(stock_frames(indices, sync_words) / np.sqrt(SIZE), 3)
    gaps = [(37, 0), (0, 0), (150, 90)]
    sent = np.vstack([np.pad(f, (gap, (0, 0))) for f, gap in zip(frames, gaps, strict=True)])
    taps = multipath(rng, 3, ANTENNAS, 2)
    samples = sum(np.roll(sent, delay, axis=0) @ tap.T for delay, tap in enumerate(taps))
    signs = ob.quantize(samples + 0.3 * gaussian(rng, *samples.shape))
    chain = [getattr(blocks, name)(ANTENNAS, waveform=allocated) for name in ["frame_sync", *names]]
    (output,) = through(chain, signs)
    assert output.items.shape == (3 * allocated.data_length, 2)
    assert np.mean(output.items != np.vstack(indices)) < 0.005


@pytest.mark.parametrize(
    ("waveform", "loose"),
    [
        (
            Waveform.flat(3, 12, 50, "8psk"),
            lambda: [
                blocks.transmitter(3, 12, 50, "8psk"),
                blocks.receiver(8, 3, 12, constellation="8psk"),
            ],
        ),
        (
            Waveform.ofdm(3, 32, 4, 2, 2),
            lambda: [blocks.ofdm_transmitter(3, 32, 4, 2), blocks.ofdm_receiver(8, 3, 32, 4, 2)],
        ),
    ],
)
def test_a_waveform_gives_what_its_loose_settings_give(rng, waveform, loose):
    indices = rng.integers(4, size=(2 * waveform.data_length, 3), dtype=np.uint8)
    whole = [blocks.transmitter(waveform=waveform), blocks.receiver(8, waveform=waveform)]
    outputs = [
        through([first, blocks.uplink_channel(3, 8), last], indices, [(35, "mark", 1)], ports=2)[1]
        for first, last in (whole, loose())
    ]
    np.testing.assert_array_equal(outputs[0].items, outputs[1].items)
    assert outputs[0].tagged("mark") == outputs[1].tagged("mark") == [(35, 1)]


def test_a_frame_of_another_length_is_dropped(capfd):
    block = blocks.receiver(8, waveform=Waveform.ofdm(2, 32, 4, 2, 2))
    through([block], np.ones((72, 8), "c8"), [(0, "packet_len", 72)])
    assert block.frames_dropped == 1
    assert "72 items, and the waveform's 108, or without prefixes 96" in "".join(capfd.readouterr())


def test_offsets_are_not_estimated_without_prefixes():
    with pytest.raises(ValueError, match="leave out ofdm_cp_remover"):
        blocks.ofdm_receiver(cp_length=None, estimate_offsets=True)
    block = blocks.receiver(8, estimate_offsets=True, waveform=Waveform.ofdm(2, 32, 4, 2, 2))
    through([block], np.ones((96, 8), "c8"), [(0, "packet_len", 96)])
    assert "leave out ofdm_cp_remover" in str(block.error)


TAKERS = [
    block
    for block in (getattr(blocks, name) for name in blocks.__all__ if name.islower())
    if list(inspect.signature(block).parameters)[-1:] == ["waveform"]
]


@pytest.mark.parametrize("block", TAKERS)
def test_a_loose_setting_may_repeat_the_waveform_but_not_contradict_it(block):
    waveform, parameters = Waveform.ofdm(3, 64), inspect.signature(block).parameters
    name, value = ("users", 3) if "users" in parameters else ("subcarriers", 64)
    block(waveform=waveform)
    block(waveform=waveform, **{name: value})
    with pytest.raises(ValueError, match=f"{name}: got .*, but the waveform has {value}"):
        block(waveform=waveform, **{name: parameters[name].default})
    with pytest.raises(TypeError, match="waveform: got 'ofdm', expected a Waveform"):
        block(waveform="ofdm")


def test_a_setting_given_by_position_counts_too():
    with pytest.raises(ValueError, match="pilot_length: got 20, but the waveform has 30"):
        blocks.receiver(32, 4, 20, waveform=Waveform.flat(pilot_length=30))


def test_the_channels_taps_are_its_own():
    block = blocks.uplink_channel(antennas=4, model="multipath", taps=3, waveform=Waveform.ofdm())
    (output,) = through([block], np.ones((5, 2), "c8"), [(0, "packet_len", 5)])
    assert len(output.tagged("true_csi")[0][1]) == 3 * 4 * 2
