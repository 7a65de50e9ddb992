"""However a capture is damaged: the right data, a counted drop, or the cause."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.cli import main

FRAMES, PERIOD, ANTENNAS = 5, 340, 32
FLAGS = {"users": 4, "pilot-length": 20, "frame-length": 300, "constellation": "qpsk"}


class Capture:
    """Each method does one kind of damage, and returns the words that would name it."""

    def __init__(self, rng):
        self.rng, self.flags, self.captures = rng, FLAGS | {"antennas": ANTENNAS}, None
        self.sent, waveform = rng.integers(4, size=(FRAMES, 280, 4)), ob.Waveform.flat(4, 20, 300)
        air = np.vstack([np.pad(waveform.modulate(each), ((40, 0), (0, 0))) for each in self.sent])
        air = np.pad(air, ((0, 40), (0, 0))) @ self.noise(4, ANTENNAS)
        self.samples, self.dtype = air + 0.3 * self.noise(*air.shape), "<f4"
        self.some = rng.choice(ANTENNAS, rng.integers(1, 5), replace=False)
        self.item = PERIOD * int(rng.integers(FRAMES - 1)) + int(rng.integers(90, 290))

    def noise(self, *shape):
        return self.rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5

    def dead(self):
        self.samples[:, self.some] = self.rng.choice([0, 1 - 1j])

    def only_noise(self):
        self.samples[:, self.some] = self.noise(len(self.samples), len(self.some))

    def late(self):
        self.samples[:, self.some] = np.roll(self.samples[:, self.some], self.rng.integers(1, 9), 0)

    def biased(self):
        self.samples[:, self.some] += 4

    def some_swapped(self):
        self.samples[:, self.some] = 1j * self.samples[:, self.some].conj()

    def comparators(self):
        self.samples = (self.samples.real > 0) + 1j * (self.samples.imag > 0)

    def zeros(self):
        self.samples[self.item : self.item + self.rng.integers(5, 40)] = 0

    def lost(self):
        count = int(self.rng.integers(45, 200))
        count = min(count, PERIOD + 35 - self.item % PERIOD)  # the next pilots stay
        self.samples = np.delete(self.samples, slice(self.item, self.item + count), 0)
        return count

    def lost_by_index(self):
        later = {"core:sample_start": self.item, "core:global_index": self.item + self.lost()}
        self.captures = [{"core:sample_start": 0, "core:global_index": 0}, later]

    def retuned(self):
        later = {"core:sample_start": self.item, "core:frequency": 2e9}
        self.captures = [{"core:sample_start": 0, "core:frequency": 1e9}, later]

    def swapped(self):
        self.samples = 1j * self.samples.conj()
        return "I and Q are swapped on all"

    def datatype(self):
        self.dtype = self.rng.choice([">f4", "<i2", "i1", "<f8"])
        name = {">f4": "cf32_be", "<i2": "ci16_le", "i1": "ci8", "<f8": "cf64_le"}[self.dtype]
        return f"--datatype {name}"

    def channel_count(self):
        self.flags["antennas"] = self.rng.choice([8, 16, 31, 64])
        return "--antennas 32"

    def oversampled(self):
        self.samples = self.samples.repeat(size := self.rng.integers(2, 5), 0)
        return f"has {size} samples a symbol"

    def constellation(self):
        self.flags["constellation"] = self.rng.choice(["bpsk", "8psk", "16qam", "64qam"])
        return "--constellation qpsk"

    def frame_length(self):
        self.flags["frame-length"] = self.rng.choice([200, 280, 330, 400])
        return "begin every 340 items"

    def pilots(self):
        self.flags |= self.rng.choice([{"users": 2}, {"pilot-length": 32}])
        return "--users 4 --pilot-length 20"

    def offset(self):
        turns = self.rng.uniform(0.05, 0.2) * np.arange(len(self.samples))
        self.samples *= np.exp(2j * np.pi * turns)[:, None]
        return "frequency offset"

    def words(self):
        scale = 1 if "f" in self.dtype else 10
        parts = (scale * self.samples.astype(complex)).view(float).astype(self.dtype)
        name = "a.sigmf-data" if self.captures else "a.raw"
        parts.tofile(name)
        if self.captures:
            header = {"core:datatype": "cf32_le", "core:version": "1.0.0"}
            header["core:num_channels"] = ANTENNAS
            meta = {"global": header, "captures": self.captures, "annotations": []}
            Path("a.sigmf-meta").write_text(json.dumps(meta))
        return [name, *(word for k, v in self.flags.items() for word in (f"--{k}", str(v)))]


BEARABLE = ["dead", "only_noise", "late", "biased", "some_swapped"]
DAMAGES = [*BEARABLE, "comparators", "zeros", "lost", "lost_by_index", "retuned", "swapped"]
DAMAGES += ["datatype", "channel_count", "oversampled", "constellation", "frame_length"]
DAMAGES += ["pilots", "offset"]


@pytest.mark.parametrize("seed", range(3 * len(DAMAGES)))
def test_never_silently_wrong(capsys, seed):
    capture, damage = Capture(np.random.default_rng(seed)), DAMAGES[seed % len(DAMAGES)]
    if seed >= len(DAMAGES):
        getattr(capture, capture.rng.choice(BEARABLE))()
    cause = getattr(capture, damage)()
    status = main(["decode", *capture.words(), "--out", "out.npy"])
    out, err = capsys.readouterr()
    assert ("frequency offset" in err) == (damage == "offset"), err
    if isinstance(cause, str):
        assert cause in err, err
        return
    assert status == 0, err
    assert "waveform" not in err, err
    found, dropped = map(int, re.match(r"(\d+) frames found, (\d+) dropped", out).groups())
    assert (found + dropped, dropped <= 1) == (FRAMES, True)
    for frame in np.load("out.npy"):
        assert np.mean(frame != capture.sent, axis=(1, 2)).min() < 0.01


def test_swap_iq_decodes_what_was_swapped():
    capture = Capture(np.random.default_rng(0))
    capture.swapped()
    assert main(["decode", *capture.words(), "--out", "out.npy", "--swap-iq"]) == 0
    assert np.mean(np.load("out.npy") != capture.sent) < 0.002


@pytest.mark.parametrize("with_waveform", [True, False])
def test_inspect_reports_each_antenna(capsys, with_waveform):
    capture = Capture(np.random.default_rng(1))
    capture.samples[:, 3] = 0
    capture.samples[:, 9] = np.roll(capture.samples[:, 9], 2)
    capture.flags = capture.flags if with_waveform else {"antennas": ANTENNAS}
    assert main(["inspect", *capture.words(), "--plot", "p.svg"]) == 0
    out, err = capsys.readouterr()
    rows = [line.split(maxsplit=6) for line in out.split("\n\n")[1].splitlines()[1:]]
    faults = {int(row[0]): row[6][:14] for row in rows if row[6:]}
    assert faults == {3: "I or Q never c", 9: "2 samples late"}
    level = 10 * np.log10(np.mean(np.abs(capture.samples[:, 0]) ** 2))
    assert float(rows[0][1]) == pytest.approx(level, abs=0.06)
    assert ("5 frames found" in out and "spacing: 340 items" in out) == with_waveform
    assert Path("p.svg").exists()
    assert not err


def test_inspect_says_why_there_are_no_frames(capsys):
    capture = Capture(np.random.default_rng(2))
    cause = capture.datatype()
    assert main(["inspect", *capture.words()]) == 0
    assert cause in capsys.readouterr().out
