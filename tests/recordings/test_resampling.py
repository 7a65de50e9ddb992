"""Captures at a radio's own rate and frequency, and files for a radio to play."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample

import gr_onebit as ob
from gr_onebit import cli
from gr_onebit.recordings import Recording
from gr_onebit.recordings.resampler import Resampler
from tests.cheap_radios import cheap_radios
from tests.support import gaussian

FRAMES = "--users 2 --subcarriers 128 --occupied 72"
RAW = "air --antennas 5 --datatype cu8 --waveform tx0"
LEAD_IN = 5000


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words):
    return cli.main(words.split())


def send_files(rng, frames):
    """Two files, and their samples as ci8 at 1 MHz."""
    sent, played = [rng.bytes(400), rng.bytes(400)], []
    for user, data in enumerate(sent):
        Path("file").write_bytes(data)
        flags = f"--code ldpc-1/2 --datatype ci8 --lead-in {LEAD_IN} --tail 999 --sample-rate 1e6"
        assert run(f"send file --user {user} {frames} --out tx{user} {flags}") == 0
        played.append(np.fromfile(f"tx{user}.sigmf-data", "i1").astype(float).view(complex))
    return sent, played


def as_captured(air):
    """At 2.4 MHz, and 100 kHz above the centre."""
    air = resample(air[: len(air) // 5 * 5], len(air) // 5 * 12)
    return air * np.exp(2j * np.pi * np.arange(len(air)) / 24)[:, None]


def capture(rng):
    sent, played = send_files(rng, FRAMES)
    air = as_captured(np.stack(played, 1) @ np.exp(2j * np.pi * rng.random((2, 5))))
    return sent, air / air[len(air) // 2 :].std() + 0.3 * gaussian(rng, *air.shape)


def as_cu8(air):
    np.rint(np.ascontiguousarray(air).view(float) + 127.5).clip(0, 255).astype("u1").tofile("air")


def received():
    return [Path(f"out/user{user}.bin").read_bytes() for user in range(2)]


@pytest.mark.parametrize("ratio", ["5/12", "1/10", "1", "3/2", "1000/2047"])
def test_a_tone_keeps_its_phase_and_loses_dc_and_neighbours_in_any_pieces(rng, ratio):
    ratio, first = Fraction(ratio), 1001
    time = np.arange(first, first + 40_000)[:, None]
    wanted, gains = 0.35 * min(float(ratio), 1), np.exp(1j * np.arange(32))
    samples = np.exp(2j * np.pi * (wanted + 0.04) * time) * gains + (3 - 2j)
    if ratio < 0.5:
        samples += np.exp(2j * np.pi * (0.04 - 0.6 * float(ratio)) * time)
    outputs = [
        np.concatenate(list(Resampler(32, ratio, 0.04).run(pieces, first)))
        for pieces in (
            [samples.astype("c8")],
            np.split(samples.astype("c8"), np.sort(rng.integers(len(time), size=30))),
        )
    ]
    np.testing.assert_array_equal(*outputs)
    items = np.arange(np.ceil(first * ratio), np.ceil((first + len(time)) * ratio), dtype=float)
    expected = np.exp(2j * np.pi * wanted * items / float(ratio))[:, None] * gains
    np.testing.assert_allclose(outputs[0][30:-30], expected[30:-30], atol=0.02)


def test_nan_zeros_and_a_wild_sample_stay_where_they_are(rng):
    samples = (gaussian(rng, 24_000, 2) + 5).astype("c8")
    samples[1200, 0], samples[4800:7200], samples[12_000] = np.nan, 0, 1e11
    output = np.concatenate(list(Resampler(2, Fraction(5, 12), 0.1).run([samples])))
    assert np.flatnonzero(np.isnan(output).any(axis=1)).tolist() == [500]
    assert not output[2020:2980].any()
    assert np.abs(output[5020:]).max() < 4


@pytest.mark.parametrize("signs", [False, True])
def test_files_arrive_from_a_fast_mistuned_capture(rng, capsys, signs):
    sent, air = capture(rng)
    as_cu8((np.sign(air.real) + 1j * np.sign(air.imag)) / 2 if signs else 4 * air + (12 - 9j))
    assert run(f"decode {RAW} --sample-rate 2.4e6 --tune 100e3 --payloads out") == 0
    assert received() == sent
    assert run(f"inspect {RAW} --sample-rate 2.4e6 --tune 100e3") == 0
    start = capsys.readouterr().out.split("the first begins at item ")[1].split()[0]
    assert int(start.replace(",", "")) == pytest.approx(2.4 * LEAD_IN, abs=20)


def test_files_arrive_from_two_cheap_radios(rng):
    sent, played = send_files(rng, f"{FRAMES} --unaligned")
    air = as_captured(cheap_radios(played, 5, 12, seed=1, thresholds=0).samples)
    as_cu8(2 * air + (9 + 5j))
    assert run(f"decode {RAW} --sample-rate 2.4e6 --tune 100e3 --payloads out") == 0
    assert received() == sent


def test_a_break_and_a_nan_cost_one_frame_each(rng, capsys):
    air = capture(rng)[1]
    frame = 2.4 * Recording("tx0").waveform.frame_samples
    lost_at = int(2.4 * LEAD_IN + 0.5 * frame)
    air[int(2.4 * LEAD_IN + 2.5 * frame), 3] = np.nan
    np.delete(air, np.s_[lost_at : lost_at + 7], 0).astype("c8").tofile("air.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:num_channels": 5, "core:sample_rate": 2.4e6}
    captures = [
        {"core:sample_start": 0, "core:global_index": 0},
        {"core:sample_start": lost_at, "core:global_index": lost_at + 7},
    ]
    Path("air.sigmf-meta").write_text(json.dumps({"global": header, "captures": captures}))
    frames = int(capsys.readouterr().out.split()[0])
    assert run("decode air --waveform tx0 --tune 1e5 --out out.npy") == 0
    said = capsys.readouterr()
    assert f"{frames - 2} frames found, 2 dropped" in said.out
    assert "lost samples" in said.err
    assert "NaN" in said.err


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--tune 1e5", "give --sample-rate"),
        ("--signal-rate 1e6", "give --sample-rate"),
        ("--sample-rate 2.4e6 --signal-rate 1", "expected 2,400 to"),
        ("--sample-rate 2.4e6 --signal-rate nan", "--signal-rate: got nan"),
        ("--sample-rate 2.4e6 --tune 915e6", "at most ±1,200,000"),
        ("--sample-rate 2.4e6 --tune nan", "--tune: got nan"),
        ("--sample-rate 2.4e6 --tune -1e5", "positive for a signal above"),
    ],
)
def test_wrong_rates_are_named(rng, capsys, flags, phrase):
    as_cu8(10 * capture(rng)[1])
    assert run(f"decode {RAW} {flags} --payloads out") == 2
    assert phrase in capsys.readouterr().err


@pytest.mark.parametrize(
    ("datatype", "part", "zero", "peak"),
    [
        ("ci8", "i1", 0, 127),
        ("cu8", "u1", 128, 127),
        ("ci16_be", ">i2", 0, 32767),
        ("cu32_le", "<u4", 2**31, 2**31 - 1),
        ("cf64_be", ">f8", 0, 1),
    ],
)
def test_send_scales_to_the_datatype_between_silences(datatype, part, zero, peak):
    Path("file").write_bytes(b"hello")
    flags = f"--datatype {datatype} --lead-in 70000 --tail 9"
    assert run(f"send file --user 1 {FRAMES} --out tx {flags}") == 0
    frames = ob.Terminal(Recording("tx").waveform, 1).send(b"hello")
    expected = np.pad(frames.astype(complex), (70_000, 9)).view(float) * peak + zero
    error = np.abs(np.fromfile("tx.sigmf-data", part) - expected)
    assert error.max() <= (0.5 if peak > 1 else 0)


@pytest.mark.parametrize("flag", ["--datatype ri8", "--datatype ci16", "--tail -1"])
def test_send_refuses_what_it_cannot_write(capsys, flag):
    Path("file").write_bytes(b"hello")
    assert run(f"send file --user 0 --out tx {flag}") == 2
    assert f"{flag.split()[0][2:]}: got" in capsys.readouterr().err
    assert not list(Path().glob("*tx*"))
