import json
import pickle

import numpy as np
import pytest

import gr_onebit as ob
from tests.grids import grid_waveform
from tests.radio_link import ofdm_samples, radio_waveform, transmitted

WAVEFORMS = {
    "flat": lambda: ob.Waveform.flat(3, 12, 40, "16qam"),
    "own points": lambda: ob.Waveform.flat(1, 4, 9, [1, 2j, -3, 0.5 - 1j]),
    "ofdm": lambda: ob.Waveform.ofdm(2, 16, 4, 2, 3, [5, -3, 2, 1, 7, -8]),
    "grid": lambda: ob.Waveform.grid(*grid_waveform()),
}

# A file as version 1 of the format has it. Every release must read it.
VERSION_1 = """{"format": "gr-onebit waveform", "version": 1, "kind": "ofdm",
 "constellation": [[-1, 0], [1, 0]], "users": 1, "subcarriers": 4, "taps": 2, "symbols": [
  {"cp_length": 2, "data_carriers": [], "pilot_carriers": [1, 3], "pilots": [[[0, 1]], [[1, 0]]]},
  {"cp_length": 1, "data_carriers": [3, 0], "pilot_carriers": [1], "pilots": [[[-1, 0]]]}]}"""


def test_a_flat_frame_is_its_pilots_and_then_its_data(rng):
    waveform, sent = WAVEFORMS["flat"](), rng.integers(16, size=(28, 3))
    expected = np.vstack([ob.make_pilots(3, 12), ob.Constellation("16qam").points[sent]])
    np.testing.assert_array_equal(waveform.modulate(sent), expected)
    assert (waveform.users, waveform.data_length, waveform.frame_samples) == (3, 28, 40)


def test_an_ofdm_frame_is_as_numpy_makes_it(rng):
    sent = rng.integers(4, size=(936, 4))
    np.testing.assert_allclose(radio_waveform().modulate(sent), transmitted(sent), atol=1e-5)


def test_a_grid_puts_its_data_on_the_marked_cells_in_order(rng):
    pilots, data, prefixes, *_ = arguments = grid_waveform()
    sent, spectra = rng.integers(4, size=(data.sum(), 2)), pilots.copy()
    spectra[data] = ob.Constellation().points[sent]
    frame = ob.Waveform.grid(*arguments).modulate(sent)
    np.testing.assert_allclose(frame, ofdm_samples(spectra, prefixes), atol=1e-5)


@pytest.mark.parametrize("name", WAVEFORMS)
def test_it_survives_a_file_and_a_pickle(name, tmp_path, rng):
    waveform = WAVEFORMS[name]()
    waveform.save(tmp_path / "w.json")
    sent = rng.integers(
        len(waveform.constellation.points), size=(waveform.data_length, waveform.users)
    )
    for copy in (ob.Waveform.load(tmp_path / "w.json"), pickle.loads(pickle.dumps(waveform))):
        assert copy == waveform
        assert str(copy) == str(waveform)
        np.testing.assert_array_equal(copy.modulate(sent), waveform.modulate(sent))
    assert all(other() != waveform for key, other in WAVEFORMS.items() if key != name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_version_1_reads_however_an_editor_saved_it(tmp_path, encoding):
    text = json.dumps(json.loads(VERSION_1), sort_keys=True, indent="\t").replace("\n", "\r\n")
    (tmp_path / "w.json").write_bytes(text.replace(": 4", ": 4.0").encode(encoding))
    frame = ob.Waveform.load(tmp_path / "w.json").modulate([[0], [1]])
    spectra = np.array([[0, 1j, 0, 1], [1, -1, 0, -1]])[..., None]
    np.testing.assert_allclose(frame, ofdm_samples(spectra, [2, 1]), atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 99', "version 99 .* a later release"),
        ('"format": "gr-onebit waveform", ', "", "not a waveform"),
        ('"taps": 2, ', "", 'lacks the key "taps"'),
        ('"taps": 2', '"taps": 2, "tapz": 1', "unknown key 'tapz'"),
        ("[3, 0]", "[3, 3]", "same carrier twice"),
        ("[3, 0]", "[3, 1]", "pilots on 1 data cells"),
        ("[[[-1, 0]]]", "[[-1, 0]]", "pilots of symbol 1: got shape"),
        ("]}]}", "]}", "not valid JSON"),
        ('"users": 1', '"users": "one"', "users: got 'one'"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, old, new, message):
    (tmp_path / "w.json").write_text(VERSION_1.replace(old, new))
    with pytest.raises(ValueError, match=f"w.json: .*{message}"):
        ob.Waveform.load(tmp_path / "w.json")


def test_any_damage_to_a_file_gives_a_waveform_or_a_value_error(tmp_path, rng):
    words, refused = VERSION_1.replace("[", "[ ").replace("]", " ]").replace(",", " ,").split(), 0
    for _ in range(400):
        damaged = list(words)
        damaged[rng.integers(len(words))] = rng.choice(["null", "-1", "1e99", "[]", "{}", "NaN"])
        (tmp_path / "w.json").write_text(" ".join(damaged))
        try:
            ob.Waveform.load(tmp_path / "w.json")
        except ValueError:
            refused += 1
    assert refused > 300


def changed(**changes):
    arguments = dict(zip(("pilots", "data", "cp_length", "taps"), grid_waveform(), strict=False))
    return {key: changes.get(key, lambda v: v)(value) for key, value in arguments.items()}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": lambda d: d | True}, "pilots on .* data cells"),
        ({"data": lambda d: d & False}, "no data cells"),
        ({"data": lambda d: d.T}, "data: got shape"),
        ({"data": lambda d: d * 2}, "only True and False"),
        ({"pilots": lambda p: p * [1, 0]}, "user 1 has no pilots"),
        ({"pilots": lambda p: p[..., [0, 0]]}, "linearly dependent"),
        ({"pilots": lambda p: p[0]}, "pilots: got shape"),
        ({"pilots": lambda p: p * np.nan}, "NaN"),
        ({"taps": lambda _: 60}, "taps: got 60, expected at most 52"),
        ({"cp_length": lambda _: [8, 8]}, "one for each of the 14 symbols"),
        ({"cp_length": lambda _: 2}, "cp_length: got 2 for symbol 0"),
        ({"cp_length": lambda _: 8.5}, "whole number"),
    ],
)
def test_a_grid_that_cannot_be_received_is_refused(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ob.Waveform.grid(**changed(**changes))


def test_it_cannot_be_changed():
    pilots, *rest = grid_waveform()
    waveform = ob.Waveform.grid(pilots, *rest)
    pilots[0] *= 2
    assert waveform == ob.Waveform.grid(*grid_waveform())
    with pytest.raises(AttributeError):
        waveform.users = 3


@pytest.mark.parametrize("name", ["flat", "grid"])
def test_its_picture_shows_pilots_and_data(name, tmp_path):
    from matplotlib.image import imread

    WAVEFORMS[name]().plot(tmp_path / "w.png")
    pixels = np.rint(imread(tmp_path / "w.png")[..., :3] * 255)
    shares = [(pixels == colour).all(axis=2).mean() for colour in ([213, 94, 0], [158, 202, 233])]
    assert 0.02 < shares[0] < shares[1]


def test_the_pilots_are_those_that_are_sent_and_cannot_be_changed():
    flat, ofdm = ob.Waveform.flat(3), ob.Waveform.ofdm(2, 64, 8)
    flat.pilots[:] = 0
    np.testing.assert_array_equal(flat.pilots, ob.make_pilots(3, 20))
    sent = ofdm.modulate(np.random.default_rng(0).integers(4, size=(ofdm.data_length, 2)))
    first = np.fft.fft(sent[8:72], axis=0, norm="ortho")
    np.testing.assert_allclose(ofdm.pilots[0], first, atol=1e-5)
    assert not ofdm.pilots[1:].any()
