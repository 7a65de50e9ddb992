"""The table that `decode` ends with, and the BER from `--sent`."""

from pathlib import Path

import numpy as np
import pytest

from gr_onebit.cli import main


@pytest.fixture
def run(capsys):
    def lines(words):
        capsys.readouterr()
        assert main(words.split()) == 0
        return capsys.readouterr().out.splitlines()

    return lines


def test_each_users_snr_and_offset(run):
    link = "--users 2 --snr-db 0 --powers-db 0 -5 --frequency-offsets 6e-4 -4e-4"
    run(f"record a --frames 8 --sample-rate 1e6 {link}")
    summary, _, *rows, _ = run("decode a --out out.npy")
    assert summary == "8 frames found, 0 dropped; indices in out.npy"
    user, frames, snr_db, cycles, hertz = np.array([row.split() for row in rows], float).T
    assert (user.tolist(), frames.tolist()) == ([0, 1], [8, 8])
    np.testing.assert_allclose(snr_db, [0, -5], atol=1.5)
    np.testing.assert_allclose(cycles, [6e-4, -4e-4], atol=3e-5)  # five times the Cramér-Rao bound
    np.testing.assert_allclose(hertz, [600, -400], atol=30)


@pytest.mark.parametrize("data", ["--frames 8", "--payloads zeros zeros zeros zeros"])
def test_the_ber_stays_right_when_frames_are_missed_or_dropped(run, data):
    Path("zeros").write_bytes(bytes(400))  # its frames differ in little but their numbers
    run(f"record a {data} --snr-db -6 --gap 40 --sent sent.npy")
    frames = np.fromfile("a.sigmf-data", "c8").reshape(-1, 540, 32)
    frames[3, 300] = np.nan
    np.delete(frames, [0, 5], 0).tofile("raw")
    *_, total, _ = lines = run(
        "decode raw --antennas 32 --waveform a --sent sent.npy --out out.npy"
    )
    sent = np.delete(np.load("sent.npy"), [0, 3, 5], 0)
    errors = np.unpackbits((np.load("out.npy") ^ sent)[..., None], axis=-1).sum(axis=(0, 1, 3))
    assert errors.all()
    assert [row.split()[-1] for row in lines[2:6]] == [
        f"{count / (len(sent) * 960):.2e}" for count in errors
    ]
    assert f"{errors.sum()} of {2 * sent.size} bits, in {len(sent)} of the {len(frames)}" in total


def test_the_wrong_indices_are_refused(run, refused):
    run("record a --frames 3 --sent a.npy")
    run("record b --frames 3 --sent b.npy --seed 1")
    np.save("short.npy", np.load("a.npy")[:, 1:])
    command = "decode a --out out.npy --sent"
    refused("b.npy", "3 of 3 decoded frames resemble none", command=command)
    refused("short.npy", "expected whole numbers shaped (frames, 480, 4)", command=command)
    refused("a.sigmf-meta", "no .npy file", command=command)
    refused("a.npy --out a.npy --force", "also another file", command=command)
