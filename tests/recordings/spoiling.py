"""A clean capture, spoiled in one way.

`python -m tests.recordings.spoiling FIRST STOP` checks those seeds.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import resample

import gr_onebit as ob
from gr_onebit.cli import main
from tests.support import gaussian

CARRIERS = [*range(-36, 0), *range(1, 37)]
WAVEFORMS = [
    ob.Waveform.flat(users=2, frame_length=300),
    ob.Waveform.ofdm(users=2, subcarriers=128, data_symbols=5, occupied_carriers=CARRIERS),
    ob.Waveform.ofdm(2, 128, data_symbols=5, occupied_carriers=CARRIERS, aligned=False),
]
# The words that name each cause.
CAUSES = {
    "datatype": r"datatype('s byte order)? (is|and)",
    "signedness": "signedness is",
    "channels": "channel count (is|are)",
    "planar": "stored one after another",
    "swapped": "I and Q are swapped on all",
    "dc": "have DC offsets",
    "rate": "the sample rate is|samples? a symbol",
    "tuning": "a frequency offset of",
    "waveform": "Correct the frame|default ones|fit the constellation \\w+ better|too weak",
}
IN_THE_TABLE = list(CAUSES)[:-1]
OTHERS = ["backwards", "shuffled", "jitter", "scrambled", "jammed"]
FLAG = r"--(?:(?:datatype|antennas|sample-rate|signal-rate|tune) [-\w.+]+|planar|swap-iq|remove-dc)"


class Capture:
    """Each method spoils it in one way."""

    def __init__(self, seed, waveform, folder):
        self.rng = rng = np.random.default_rng(seed)
        self.waveform, self.folder, self.runs = waveform, Path(folder), 0
        self.flat = waveform.layout.subcarriers == 1
        terminals, gap = [ob.Terminal(waveform, user) for user in (0, 1)], rng.choice([0, 0, 217])
        self.messages = [rng.bytes(5 * each.capacity) for each in terminals]
        sent = [t.send(m) / t.gain for t, m in zip(terminals, self.messages, strict=True)]
        frames = np.column_stack(sent).reshape(-1, waveform.frame_samples, 2)
        sent = np.pad(frames, ((0, 0), (0, gap), (0, 0))).reshape(-1, 2)
        lead, antennas = rng.choice([100, 2000, 9000]), rng.choice([8, 12, 16, 32])
        sent = np.pad(sent, ((lead, 1000 + -(lead + len(sent)) % 1000), (0, 0)))
        self.samples = sent @ gaussian(rng, 2, antennas)
        self.noise, self.type, self.zero = rng.uniform(0.15, 0.35), "<f4", 0
        self.flags = ["--antennas", antennas]

    def datatype(self):
        self.type = self.rng.choice([">f4", "<f8", "<i2", ">i2", "i1", "u1", "<i4"])
        self.zero = 128 * (self.type == "u1")
        self.flags += ["--datatype", "ci16_le"] * (self.type == "<i4")

    def signedness(self):
        self.type, self.zero, wrong = [
            ("u1", 128, "ci8"),
            ("i1", 0, "cu8"),
            ("<u2", 32768, "ci16_le"),
        ][self.rng.integers(3)]
        self.flags += ["--datatype", wrong, "--bits", self.rng.choice(["3", "4", "full"])]

    def channels(self):
        count = self.flags[1]
        self.flags[1] = self.rng.choice([count // 2, 2 * count, count - 1, count + 4])

    def planar(self):
        self.samples = self.samples.T

    def swapped(self):
        self.samples = 1j * self.samples.conj()

    def dc(self):
        self.samples = self.samples + 12 * np.sign(
            gaussian(self.rng, self.flags[1]).view(float)
        ).view(complex)

    def rate(self):
        ratios = [1.004, 1.016, 1.2, 2, 2.4, 3.125, 4] + [0.8, 0.984, 0.997, 1.537] * (
            not self.flat
        )
        self.samples = resample(self.samples, round(len(self.samples) * self.rng.choice(ratios)))

    def tuning(self):
        offset = self.rng.choice([-1, 1]) * self.rng.uniform(0.02, 0.2)
        offset += np.sign(offset) * 0.08 * (not self.waveform.layout.aligned)
        self.samples = (
            self.samples * np.exp(2j * np.pi * offset * np.arange(len(self.samples)))[:, None]
        )

    def backwards(self):
        self.samples = self.samples[::-1]

    def shuffled(self):
        blocks = self.samples.reshape(-1, 50, self.flags[1])
        self.samples = blocks[:, self.rng.permutation(50)].reshape(self.samples.shape)

    def jitter(self):
        phases = np.cumsum(self.rng.normal(size=len(self.samples))) * self.rng.choice([0.2, 1])
        self.samples = self.samples * np.exp(1j * phases)[:, None]

    def scrambled(self):
        self.samples = self.samples * self.rng.choice([-1, 1], (len(self.samples), 1))

    def jammed(self):
        jammers = gaussian(self.rng, len(self.samples), 40) @ gaussian(self.rng, 40, self.flags[1])
        self.samples = 0.02 * self.samples + jammers

    def save(self):
        samples = self.samples + self.noise * gaussian(self.rng, *self.samples.shape)
        parts = np.ascontiguousarray(samples, complex).view(float)
        if "f" not in self.type:
            parts = np.floor(parts * (120 if "1" in self.type else 8000) / np.abs(parts).max())
        (parts + self.zero).astype(self.type).tofile(self.folder / "x.raw")
        self.waveform.save(self.folder / f"w{self.runs}.json")

    def run(self, command, *flags):
        """What it said, and whether the messages arrived."""
        self.runs += 1
        out = self.folder / f"out{self.runs}"
        words = {
            "payloads": ["decode", "--quiet", "--payloads", out],
            "symbols": ["decode", "--quiet", "--out", f"{out}.npy"],
            "inspect": ["inspect"],
        }[command]
        words += [self.folder / "x.raw", "--waveform", self.folder / "w0.json", *self.flags, *flags]
        with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
            main(list(map(str, words)))
        got = [path.read_bytes() for path in sorted(out.glob("user?.bin"))]
        return said.getvalue(), got == self.messages


def check(seed, folder):
    """The true cause alone is named, and its flags recover the messages."""
    ways = IN_THE_TABLE + OTHERS
    way, waveform = ways[seed % len(ways)], WAVEFORMS[seed % len(WAVEFORMS)]
    capture = Capture(seed, waveform, folder)
    getattr(capture, way)()
    capture.save()
    commands = ["payloads", "inspect", "symbols"][: 2 + waveform.layout.aligned]
    command = capture.rng.choice(commands)
    said, arrived = capture.run(command)
    named = [cause for cause, words in CAUSES.items() if re.search(words, said)]
    story = f"{way}, {waveform.layout.kind}, {command}, {capture.flags}: {said}"
    if not named and way in IN_THE_TABLE:  # the receiver may bear it
        assert arrived or capture.run("payloads")[1], story
        return
    assert named == [way] * (way in IN_THE_TABLE), story
    if named:
        (line,) = [line for line in said.splitlines() if re.search(CAUSES[way], line)]
        again, arrived = capture.run("payloads", *" ".join(re.findall(FLAG, line)).split())
        assert arrived, f"{story} Then: {again}"
        assert not any(re.search(words, again) for words in CAUSES.values()), (
            f"{story} Then: {again}"
        )


if __name__ == "__main__":
    seeds, failures = range(*map(int, sys.argv[1:])), 0
    for number in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                check(number, scratch)
            except AssertionError as error:
                failures += 1
                lines = [line for line in str(error).splitlines() if not re.match(r"\s*\d+ ", line)]
                print(f"seed {number}: {' '.join(lines)}", flush=True)
    print(f"{failures} of {len(seeds)} seeds failed")
    sys.exit(bool(failures))
