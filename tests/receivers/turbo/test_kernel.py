import threading

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.packets.format import Format
from gr_onebit.receivers.turbo.setup import describe
from tests.grids import grid_waveform
from tests.radio_link import front_end
from tests.receivers.turbo.oracle import Oracle
from tests.support import gaussian, multipath

WAVEFORMS = {
    "flat": lambda: ob.Waveform.flat(3, 12, 150, "16qam"),
    "ofdm": lambda: ob.Waveform.ofdm(2, 30, 4, 3, 9, range(-12, 13), "8psk"),
    "wide": lambda: ob.Waveform.ofdm(5, 128, 4, 2, 3, range(-20, 20), "qpsk"),
    "bpsk": lambda: ob.Waveform.ofdm(6, 32, 4, 2, 5, None, "bpsk"),
    "grid": lambda: ob.Waveform.grid(*grid_waveform()),
}


def received(rng, waveform, antennas, snr_db, thresholds=0.3, drift=0.0):
    sent = rng.integers(
        len(waveform.constellation.points), size=(waveform.data_length, waveform.users)
    )
    stream, taps = waveform.modulate(sent), waveform.layout.taps
    change = drift * np.linspace(-1, 1, len(stream))[:, None]
    air = sum(
        weight * np.roll(stream, delay, axis=0) @ tap.T
        for weight in (1, change)
        for delay, tap in enumerate(multipath(rng, taps, antennas, waveform.users))
    )
    return front_end(rng, air, snr_db, thresholds)


def arguments(waveform, antennas, bits=1, offsets=False):
    return describe(waveform.layout, waveform.constellation, antennas, bits, offsets).arguments


@pytest.mark.parametrize("name", WAVEFORMS)
@pytest.mark.parametrize(("bits", "drift"), [(1, 0), (1, 0.4), (3, 0), (None, 0.4)])
def test_it_computes_what_the_oracle_does(rng, simd_path, name, bits, drift):
    waveform = WAVEFORMS[name]()
    frame = ob.quantize(received(rng, waveform, 19, -2, drift=drift), bits)
    setup = arguments(waveform, 19, bits) | {"rounds": 5}
    result = _kernel.Turbo(**setup).receive(frame)
    oracle = Oracle(frame, **setup)
    expected = oracle.receive(result["rounds"]).clip(-30, 30)
    assert result["rounds"] >= 3
    assert np.linalg.norm(result["llr"].clip(-30, 30) - expected) < 0.01 * np.linalg.norm(expected)


def random_waveform(rng):
    users, points = int(rng.integers(1, 6)), rng.choice(["bpsk", "qpsk", "8psk", "64qam"])
    if rng.random() < 0.4:
        pilots = int(rng.integers(users, 20))
        return ob.Waveform.flat(users, pilots, pilots + int(rng.integers(1, 70)), points)
    size, taps = int(rng.choice([15, 16, 37, 40, 64])), int(rng.integers(1, 4))
    return ob.Waveform.ofdm(users, size, taps, taps, int(rng.integers(1, 20)), None, points)


def test_any_size_and_any_samples_give_finite_and_repeatable_results(rng, simd_path):
    for _ in range(40):
        waveform, bits = random_waveform(rng), [1, 1, 2, 4, None][rng.integers(5)]
        antennas = int(rng.integers(waveform.users, 36))
        clean = received(rng, waveform, antennas, rng.uniform(-20, 80), rng.choice([0, 3]))
        gains = 10 ** rng.uniform(-9, 9, antennas)
        odd = [0 * clean, clean * gains, 0 * clean + clean[0], clean.real + 0j, clean * (gains > 1)]
        turbo = _kernel.Turbo(**arguments(waveform, antennas, bits, offsets=True))
        frames = [clean, odd[rng.integers(len(odd))], clean]
        first, other, again = (turbo.receive(ob.quantize(frame, bits)) for frame in frames)
        for key, values in first.items():
            assert np.isfinite([values, other[key]]).all(), (key, waveform, bits)
            np.testing.assert_array_equal(again[key], values)
        assert np.array_equal(first["llr"] > 0, waveform.constellation.bits(first["indices"]))


@pytest.mark.parametrize("antennas", [3, 7, 12, 13, 19, 32, 37])
def test_packed_signs_give_what_their_samples_do(rng, simd_path, antennas):
    waveform = ob.Waveform.ofdm(2, 40, 4, 2, 9)
    terminals = [ob.Terminal(waveform, user) for user in range(2)]
    payloads = [rng.bytes(terminal.capacity) for terminal in terminals]
    stream = np.stack([t.send(p) / t.gain for t, p in zip(terminals, payloads, strict=True)], 1)
    channel = np.exp(2j * np.pi * np.outer([0, 1 / 3], np.arange(antennas)))
    frame = ob.quantize(front_end(rng, stream @ channel, 10))
    turbo = _kernel.Turbo(**arguments(waveform, antennas, offsets=True))
    tables = Format(waveform).tables()
    (packets,), _, (snr,), (offsets,), _ = turbo.decode_packed([ob.pack(frame)], tables)
    assert [packet[6:] for packet in packets] == payloads
    expected = turbo.receive(frame, tables)
    np.testing.assert_array_equal([snr, offsets], [expected["user_snr"], expected["offsets"]])


def test_nan_does_no_harm_to_the_next_frame(rng, simd_path):
    waveform = WAVEFORMS["ofdm"]()
    turbo, frame = (
        _kernel.Turbo(**arguments(waveform, 8, None, True)),
        received(rng, waveform, 8, 5),
    )
    before = turbo.receive(frame)
    turbo.receive(frame * np.nan)
    np.testing.assert_array_equal(turbo.receive(frame)["llr"], before["llr"])


def test_threads_share_one_receiver(rng):
    waveform = WAVEFORMS["grid"]()
    turbo = _kernel.Turbo(**arguments(waveform, 8, 1, True))
    frames = [ob.quantize(received(rng, waveform, 8, 0)) for _ in range(3)]
    expected, results = [turbo.receive(frame)["llr"] for frame in frames], [[], [], []]

    def work(number):
        results[number] += [turbo.receive(frames[number])["llr"] for _ in range(10)]

    threads = [threading.Thread(target=work, args=[number]) for number in range(3)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    np.testing.assert_array_equal(results, np.array(expected)[:, None].repeat(10, axis=1))


@pytest.mark.parametrize(
    "damage",
    [
        {"starts": [5, 4]},
        {"band": np.zeros(25)},
        {"band": np.arange(25) + 6},
        {"items": np.zeros((10, 25))},
        {"training": (3, 11)},
        {"points": [1, -1, 1j]},
        {"basis": np.ones((2, 24))},
        {"antennas": 0},
        {"bits": []},
        {"bits": [1, 3]},
        {"bits": [1, 3, 1, 5]},
        {"bits": [1, 3, 1, -1]},
        {"offset_reach": np.nan},
    ],
)
def test_the_binding_checks_every_size(damage):
    with pytest.raises(ValueError, match=r"must|out of range"):
        _kernel.Turbo(**arguments(WAVEFORMS["ofdm"](), 4) | damage)


def test_the_binding_checks_the_frame(rng):
    with pytest.raises(ValueError, match="frame must be"):
        _kernel.Turbo(**arguments(WAVEFORMS["flat"](), 4)).receive(gaussian(rng, 149, 4))


def test_the_binding_checks_what_a_frame_comes_with(rng):
    waveform = WAVEFORMS["flat"]()
    setup, frame = arguments(waveform, 4), gaussian(rng, waveform.frame_samples, 4)
    turbo = _kernel.Turbo(**setup)
    with pytest.raises(ValueError, match="level_scales must be"):
        turbo.receive(frame, level_scales=np.ones(3))
    with pytest.raises(ValueError, match="channel must be"):
        turbo.receive(frame, channel=gaussian(rng, 1, 3, waveform.users))
    with pytest.raises(ValueError, match="no drift"):
        _kernel.Turbo(**setup | {"drift": True}).receive(
            frame, channel=gaussian(rng, 1, 4, waveform.users)
        )
