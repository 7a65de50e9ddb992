"""Recordings of more than one bit, and the method that `decode` chooses."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.recordings import Recording
from tests.recordings.forms import LAYOUT, edit
from tests.support import ber, gaussian, signs

WAVEFORM = ob.Waveform.flat(2, 20, 100)


def run(words):
    assert main(words.split()) == 0


def decoded(words):
    run(f"decode {words} --out out.npy --force")
    return np.load("out.npy")


def scanned(samples, *arguments, **options):
    receiver = ob.Receiver(WAVEFORM, 8, *arguments, **options)
    indices = [found.indices for _, found in receiver.scan(samples)]
    assert len(indices) == 3
    return indices


@pytest.fixture
def capture(rng):
    """Three frames of whole numbers, noisy enough that each receiver makes errors of its own."""
    frames = [WAVEFORM.modulate(rng.integers(4, size=(80, 2))) for _ in range(3)]
    samples = np.concatenate(frames) @ gaussian(rng, 2, 8) + 1.2 * gaussian(rng, 300, 8)
    samples = np.round(20 * samples).astype("c8")
    samples.tofile("raw")
    return samples


@pytest.mark.parametrize(
    ("bits", "flags"), [(2, "--packed"), (3, "--packed --gap 30"), (4, ""), ("full", "--gap 30")]
)
def test_record_and_decode(bits, flags, capsys):
    run(f"record a --bits {bits} {flags} --antennas 15 --frames 3 --snr-db 10 --sent sent.npy")
    sigmf.fromfile("a.sigmf-meta").validate()
    header = json.loads(Path("a.sigmf-meta").read_text())["global"]
    assert (header["core:extensions"][0]["version"], header["onebit:bits"]) == ("2.0.0", bits)
    recording = Recording("a")
    samples = np.concatenate(list(recording.samples()))
    np.testing.assert_array_equal(np.concatenate(list(recording)), signs(samples))
    if bits == "full":
        assert recording.bits is None
        assert len(np.unique(samples)) > 10_000
    else:
        assert recording.bits == bits
        assert np.unique(samples.view("f4")).tolist() == list(range(1 - 2**bits, 2**bits, 2))
    assert ber(decoded("a"), np.load("sent.npy")) < 0.002
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("bits", [1, 3, None])
@pytest.mark.parametrize(
    ("datatype", "dtype", "zero"),
    [("cf64_le", "<f8", 0), ("ci16_be", ">i2", 0), ("cu8", "u1", 128), ("cu32_le", "<u4", 2**31)],
)
def test_any_datatype_at_any_resolution(capture, datatype, dtype, zero, bits):
    (capture.view("f4").astype(np.int64) + zero).astype(dtype).tofile("a")
    found = decoded(f"a --antennas 8 --datatype {datatype} --bits {bits or 'full'} {LAYOUT}")
    np.testing.assert_array_equal(found, scanned(capture, "turbo", bits))


def test_a_raw_packed_file(capture, refused):
    levels = ob.quantize(capture, 3)
    ob.pack(levels, 3).tofile("a")
    words = "a --antennas 8 --datatype packed"
    np.testing.assert_array_equal(decoded(f"{words} --bits 3 {LAYOUT}"), scanned(levels, bits=3))
    refused(f"{words} --bits full", "no packed form")


def test_infinity_costs_its_frame(capture):
    capture[150, 0] = np.inf
    capture.tofile("raw")
    assert len(decoded(f"raw --antennas 8 --bits 2 {LAYOUT}")) == 2


def test_bits_that_do_not_fit_are_named(refused, capture, capsys):
    run("record a --bits 2 --frames 1")
    command = "decode a --out out.npy"
    refused("--bits 3", "no more than the 2", command=command)
    refused("--bits full", "no more than the 2", command=command)
    refused("--refinements 2", "turbo or lmmse", "--bits 1", command=command)
    refused("b --bits full --packed", "no packed form", command="record")
    edit("a.sigmf-meta", {"onebit:bits": 5})
    refused("", "onebit:bits: got 5", command=command)
    signs(capture).astype("c8").tofile("raw")
    decoded(f"raw --antennas 8 --bits 2 {LAYOUT}")
    assert "holds only signs" in capsys.readouterr().err


def test_the_default_is_turbo_unless_a_setting_of_the_svm_is_given(capture):
    words, covariance = f"raw --antennas 8 {LAYOUT}", np.eye(8, dtype=complex)
    np.save("c.npy", covariance)
    turbo, svm = scanned(capture, "turbo"), scanned(capture, "svm", estimate_offsets=False)
    assert not np.array_equal(turbo, svm)
    np.testing.assert_array_equal(decoded(words), turbo)
    np.testing.assert_array_equal(decoded(f"{words} --refinements 1"), svm)
    expected = scanned(capture, "svm", covariance=covariance, estimate_offsets=False)
    np.testing.assert_array_equal(decoded(f"{words} --covariance c.npy"), expected)


def test_turbo_removes_offsets_unless_told_not_to(capsys):
    run("record a --frames 3 --snr-db 10 --frequency-offsets 4e-3 -4e-3 0 0 --sent sent.npy")
    assert ber(decoded("a"), np.load("sent.npy")) < 0.002
    assert ber(decoded("a --no-estimate-offsets"), np.load("sent.npy")) > 0.05
    assert capsys.readouterr().err == ""


def test_svm_steps_in_where_turbo_cannot(monkeypatch, refused, capsys):
    monkeypatch.setattr("gr_onebit.receivers.turbo.setup._MOST_UNKNOWNS", 4)
    run("record a --subcarriers 64 --users 2 --frames 2 --bits 2")
    refused("a --method turbo", "turbo serves", command="decode --out x.npy")
    found = decoded("a")
    assert "decoding with svm, on the signs alone: turbo serves" in capsys.readouterr().err
    np.testing.assert_array_equal(found, decoded("a --method svm --bits 1"))
