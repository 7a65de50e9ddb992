"""The frame of unaligned users, as a value and as a stored format."""

import hashlib
import json

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.packets import Terminal
from gr_onebit.waveform import fingerprint

WAVEFORM = ob.Waveform.ofdm(aligned=False)


def test_the_pilots_never_change():
    digest = hashlib.sha256()
    for users, size in (2, 256), (64, 1024), (5, 75):
        pilots = ob.Waveform.ofdm(users, size, aligned=False).layout.pilots[:2]
        digest.update((pilots + 0).astype("<c8").tobytes())
    assert digest.hexdigest()[:16] == "7f4a95b1c440d6a2"


def test_the_first_symbol_is_the_chirp_that_the_manual_gives():
    pilots, k = ob.Waveform.ofdm(6, aligned=False).layout.pilots[0], np.arange(256)
    for user, (slope, delay) in enumerate([(1, 128), (-1, 128), (2, 128), (-2, 128), (1, 256)]):
        expected = np.exp(-1j * np.pi * k * (slope * k + 2 * delay) / 256)
        np.testing.assert_allclose(pilots[:, user], expected, atol=1e-4)


def test_a_users_frame_is_its_column_and_costs_one_more_symbol():
    assert WAVEFORM.frame_samples == ob.Waveform.ofdm().frame_samples + 272
    symbols = np.exp(2j * np.pi * np.random.default_rng(0).random((WAVEFORM.data_length, 2)))
    alone = WAVEFORM.layout.of_user(1).modulate(symbols[:, 1:])
    np.testing.assert_allclose(alone, WAVEFORM.layout.modulate(symbols)[:, 1:], atol=1e-6)


def test_only_its_file_has_version_2_and_other_pilots_are_refused(tmp_path):
    path = tmp_path / "waveform.json"
    ob.Waveform.ofdm().save(path)
    assert json.loads(path.read_text())["version"] == 1
    narrow = ob.Waveform.ofdm(3, occupied_carriers=range(-40, 60), aligned=False)
    narrow.save(path)
    assert ob.Waveform.load(path) == narrow
    assert not ob.Waveform.load(path).layout.aligned
    content = json.loads(path.read_text())
    assert content["version"] == 2
    content["symbols"][1]["pilots"][0][0] = [1, 0]
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match="other pilots"):
        ob.Waveform.load(path)


def test_the_tag_tells_it_from_an_aligned_waveform():
    theirs = fingerprint.fingerprint(WAVEFORM) | {"writer": "transmitter"}
    own = fingerprint.fingerprint(ob.Waveform.ofdm())
    assert "has unaligned OFDM" in fingerprint.difference(theirs, own, fingerprint.SETTINGS)


@pytest.mark.parametrize(
    "settings", [{"pilots": np.ones((256, 2))}, {"subcarriers": 32}, {"occupied_carriers": [1, 2]}]
)
def test_what_could_not_be_found_is_refused(settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))}: .*unaligned"):
        ob.Waveform.ofdm(aligned=False, **settings)


def test_it_always_carries_format_2():
    short, full = (Terminal(WAVEFORM, 1, code, run=3).send(b"x") for code in ("3/4", "ldpc-3/4"))
    assert np.array_equal(short, full)
    with pytest.raises(ValueError, match=r"code: got 'none'.*unaligned"):
        Terminal(WAVEFORM, 0, "none")
