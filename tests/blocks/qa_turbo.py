"""The receiver blocks with method="turbo", and with more than one bit."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.contract import Case, FrameContract, OfdmContract
from tests.blocks.streams import through
from tests.support import gaussian


def received(rng, waveform, antennas, on_air=1):
    sent = rng.integers(4, size=(waveform.data_length, waveform.users))
    clean = (waveform.modulate(sent) * on_air) @ gaussian(rng, waveform.users, antennas)
    return (clean + 0.4 * gaussian(rng, *clean.shape)).astype("c8"), sent


def library_case(rng, waveform, antennas, bits):
    frame, _ = received(rng, waveform, antennas)
    found = ob.Receiver(waveform, antennas, "turbo", bits).receive(frame)
    fields = found.indices, found.soft, found.llr
    return Case(frame, [f.reshape(waveform.data_length, -1) for f in fields], csi=found.channel)


class TestFlat(FrameContract):
    long_frame = 40_000

    def block(self, users, antennas, **options):
        return blocks.receiver(antennas, users, 10, method="turbo", **options)

    def case(self, rng, users, antennas, size):
        return library_case(rng, ob.Waveform.flat(users, 10, 10 + size), antennas, 1)


class TestOfdmWithThreeBits(OfdmContract):
    long_frame = 2500

    def block(self, users, antennas, cp_length=3, **options):
        options |= {"occupied_carriers": self.carriers, "method": "turbo", "bits": 3}
        return blocks.ofdm_receiver(antennas, users, 12, cp_length, 2, **options)

    def case(self, rng, users, antennas, size):
        return library_case(
            rng, ob.Waveform.ofdm(users, 12, 3, 2, size, self.carriers), antennas, 3
        )

    def test_infinity_costs_one_frame(self, rng):
        cases = [self.case(rng, 2, 8, 3) for _ in range(2)]
        cases[0].items[5, 0] = np.inf
        self.check(self.block(2, 8), self.stream(cases), cases[1:], dropped=1)


@pytest.mark.parametrize("bits", [1, 3, None])
def test_frames_are_found_unchanged_and_silent_users_are_tagged(rng, bits):
    waveform = ob.Waveform.flat(3, 30, 200)
    frame, sent = received(rng, waveform, 16, on_air=np.array([1, 0, 1]))
    stream = ob.quantize(np.concatenate([0.4 * gaussian(rng, 70, 16), frame, frame]), bits)
    (found,) = through([blocks.frame_sync(16, waveform=waveform)], stream)
    np.testing.assert_array_equal(found.items, stream[70:])
    receiver = blocks.receiver(16, method="turbo", bits=bits, waveform=waveform)
    (output,) = through([receiver], found.items, found.tags)
    assert [(at, list(on)) for at, on in output.tagged("active")] == [
        (0, [1, 0, 1]),
        (170, [1, 0, 1]),
    ]
    assert np.mean(output.items[:170, ::2] != sent[:, ::2]) < 0.02


@pytest.mark.parametrize(
    "name", ["channel_estimator", "detector", "ofdm_channel_estimator", "ofdm_detector"]
)
def test_the_split_blocks_refuse_it(name):
    with pytest.raises(ValueError, match=r"turbo .* needs a receiver"):
        getattr(blocks, name)(method="turbo")


@pytest.mark.parametrize("block", [blocks.receiver, blocks.ofdm_receiver])
def test_other_methods_refuse_more_bits(block):
    with pytest.raises(ValueError, match=r"bits: got 2, .* use turbo"):
        block(bits=2)
