"""Arrays whose antennas have different resolutions."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.experiments import Link, Method
from tests.blocks.streams import through
from tests.radio_link import through_paths
from tests.support import ber, gaussian, signs

QUARTER = [3] * 4 + [1] * 12
EVERY = [3, 1, 1, None, 2, 1, 4, 1] * 2
FRAMES = {"flat": {"data_length": 200}, "OFDM": {"subcarriers": 64, "data_symbols": 3}}
METHODS = ["turbo", "lmmse"]


def test_each_antenna_is_quantized_with_its_own_bits(rng):
    samples = (gaussian(rng, 300, 4) * [1, 5, 0.1, 2]).astype("c8")
    levels = ob.quantize(samples, [1, 3, None, 2], step=[9, 2, 9, 1])
    np.testing.assert_array_equal(levels[:, 0], signs(samples[:, 0]))
    np.testing.assert_array_equal(levels[:, 2], samples[:, 2])
    for antenna, step, top in ((1, 2, 7), (3, 1, 3)):
        expected = (2 * np.floor(samples[:, antenna].imag / step) + 1).clip(-top, top)
        np.testing.assert_array_equal(levels[:, antenna].imag, expected)


@pytest.mark.parametrize("step", [None, 0.4])
def test_the_quantizer_block_takes_a_list(rng, step):
    samples, bits = gaussian(rng, 300, 4).astype("c8"), [1, 3, None, 2]
    (mixed,) = through([blocks.quantizer(4, bits, step)], samples)
    for antenna, own in enumerate(bits):
        (alike,) = through([blocks.quantizer(4, own, step)], samples)
        np.testing.assert_array_equal(mixed.items[:, antenna], alike.items[:, antenna])


@pytest.mark.parametrize(
    ("bits", "error"),
    [
        ([], ValueError),
        ([3, 1, 1], ValueError),
        ([3, 1, 1, 0], ValueError),
        ([3, 1, 1, 5], ValueError),
        ([3, 1, 1, 1.5], TypeError),
        ([3, 1, 1, "full"], TypeError),
        ([3, 1, 1, True], TypeError),
        (np.ones((4, 2), int), TypeError),
    ],
)
def test_bad_lists_are_refused(bits, error):
    for make in (
        lambda: ob.quantize(np.ones((5, 4), complex), bits),
        lambda: ob.Receiver(ob.Waveform.flat(2), 4, bits=bits),
        lambda: Link(2, 4, bits=bits),
        lambda: blocks.receiver(4, 2, method="lmmse", bits=bits),
    ):
        with pytest.raises(error, match="bits"):
            make()


def test_what_cannot_serve_a_list_says_so():
    waveform = ob.Waveform.flat()
    with pytest.raises(ValueError, match="one bit only; use turbo or lmmse"):
        ob.Receiver(waveform, 16, "svm", QUARTER)
    with pytest.raises(ValueError, match="one bit only; use turbo or lmmse"):
        Method("true", "zf").check(Link(antennas=16, bits=QUARTER))
    with pytest.raises(ValueError, match="packed form"):
        blocks.base_station(waveform, 16, bits=QUARTER, input="packed")


def test_a_list_of_equal_values_is_that_value():
    assert ob.Receiver(ob.Waveform.flat(), 4, "svm", np.ones(4, int)).bits == 1
    assert Link(antennas=4, bits=[None] * 4).bits is None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", FRAMES)
def test_a_quarter_at_three_bits_lies_between_one_bit_and_three(kind, method):
    errors = []
    for bits in (1, QUARTER, 3):
        link = Link(4, 16, 8, constellation="16qam", bits=bits, **FRAMES[kind])
        receiver = ob.Receiver(link.sent_waveform, 16, method, bits)
        found = [(receiver.receive(t.signs).indices, t.sent) for t in link.trials(0, 0, 3)]
        errors.append(sum(ber(indices.ravel(), sent.ravel(), 4) for indices, sent in found))
    assert 0.7 * errors[0] > errors[1] > 2 * errors[2]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("dead", [None, [0], [1], [3]])
def test_no_noise_and_a_dead_antenna(kind, method, dead):
    link = Link(2, 16, np.inf, bits=EVERY, dead_antennas=dead, **FRAMES[kind])
    (trial,) = link.trials(0, 0, 1)
    outcome = Method(method, method).outcome(link, trial)
    np.testing.assert_array_equal(outcome.indices, trial.sent)
    assert np.isfinite(outcome.llr()).all()


@pytest.mark.parametrize("method", METHODS)
def test_samples_levels_and_the_block_give_the_same(method):
    link = Link(4, 16, 0, data_length=100, bits=None)
    (trial,), waveform = link.trials(0, 0, 1), link.sent_waveform
    receiver = ob.Receiver(waveform, 16, method, EVERY, estimate_offsets=method == "turbo")
    levels = ob.quantize(trial.signs, EVERY)
    found = receiver.receive(trial.signs)
    np.testing.assert_array_equal(receiver.receive(levels).llr, found.llr)
    plain = ob.receive(levels, link.pilot_values, method=method, bits=EVERY)
    np.testing.assert_array_equal(plain.indices, found.indices)
    block = blocks.receiver(16, method=method, bits=EVERY, waveform=waveform)
    (output,) = through([block], levels, [(0, "packet_len", len(levels))])
    np.testing.assert_array_equal(output.items, found.indices)


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *((kind, method) for kind in ("flat", "pulses", "OFDM") for method in METHODS),
        ("unaligned", "turbo"),
    ],
)
def test_the_base_station_delivers_messages(rng, kind, method):
    waveform = {
        "flat": lambda: ob.Waveform.flat(2),
        "pulses": lambda: ob.Waveform.flat(2, samples_per_symbol=2),
        "OFDM": lambda: ob.Waveform.ofdm(2, 64, 8, 8, 9),
        "unaligned": lambda: ob.Waveform.ofdm(2, 64, 8, 8, 9, aligned=False),
    }[kind]()
    messages = [(0, b"from the first"), (1, b"from the second")]
    terminals = [ob.Terminal(waveform, user) for user in range(2)]
    sent = np.column_stack([terminals[k].send(text) / terminals[k].gain for k, text in messages])
    sent = np.pad(sent, ((100, 200), (0, 0)))
    one_carrier = kind in ("flat", "pulses")
    air = sent @ gaussian(rng, 2, 16) if one_carrier else through_paths(rng, sent, 16)[0]
    levels = ob.quantize(air + 0.5 * gaussian(rng, *air.shape), EVERY)
    station = ob.BaseStation(waveform, 16, EVERY, method=method)
    assert sorted(message[:2] for message in station.receive(levels)) == messages
