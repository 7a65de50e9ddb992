"""Where samples lie. Each sample's value is its place in the radio's stream, and its antenna."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from gr_onebit.recordings import Recording

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STREAM = (np.arange(5000)[:, None] + 1j * np.arange(2, 6)).astype("c8")
LEFT, RIGHT = STREAM[:, :2], STREAM[:, 2:]


def at(start, index=None, micros=None, **fields):
    time = None if micros is None else f"2024-01-01T00:00:{micros / 1e6:09.6f}Z"
    fields = {"sample_start": start, "global_index": index, "datetime": time} | fields
    return {f"core:{key}": value for key, value in fields.items() if value is not None}


def write(name, samples, *captures, **fields):
    fields = {"datatype": "cf32_le", "num_channels": samples.shape[1], "sample_rate": 1e6} | fields
    header = {f"core:{key}": value for key, value in fields.items() if value is not None}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": header, "captures": captures}))
    samples.tofile(f"{name}.sigmf-data")
    return name


def check(names, expected, breaks=(), **settings):
    recording = Recording(*names, **settings)
    pieces = list(recording.samples())
    np.testing.assert_array_equal(np.concatenate(pieces), expected)
    assert (recording.items, recording.antennas) == expected.shape
    assert recording.breaks == set(breaks) <= set(np.cumsum([len(piece) for piece in pieces]))
    return recording


def without(samples, start, end):
    return np.delete(samples, np.s_[start:end], 0)


@pytest.mark.parametrize(
    ("offset", "captures", "breaks"),
    [
        (9000, [at(0, 9000), at(700, 9800)], [700]),
        (9000, [at(9000, 0), at(9700, 800)], [700]),
        (9000, [at(0), at(9700, 9800)], [700]),
        (9000, [at(9000), at(9700, 9700)], []),
        (90000, [at(0, micros=0), at(700, 90700, 700)], []),
        (9000, [at(0), at(700, 700)], []),
        (0, [at(0, 50), at(300), at(700, 750)], []),
        (0, [at(700, 900), at(0, 0)], [700]),
        (0, [at(0, 4000), at(700, 0), at(900, 200)], [700]),
        (0, [at(0, micros=0), at(800, micros=803)], [800]),
        (0, [at(0, micros=0), at(800, micros=799), at(1600, micros=1600)], []),
        (0, [at(0, micros=900), at(800, micros=0)], [800]),
        (0, [at(0, micros=5), at(800, micros=5)], []),
        (0, [at(0, 0, 0), at(800, 800, 950)], []),
        (0, [at(0, 0, 0), at(800, 800, 2e6)], [800]),
        (0, [at(0, datetime="2024-01-01T00:00:00Z"), at(9, datetime="2024-01-01T00:00:01Z")], []),
        (0, [at(0, datetime="2024-01-01T00:00:00Z"), at(800, micros=1400)], [800]),
        (0, [at(0, datetime="2024-01-01T01:00:00+01:00"), at(800, micros=800)], []),
        (0, [at(0, frequency=1e9), at(5), at(9, frequency=1e9 + 0.1), at(70, frequency=2e9)], [70]),
    ],
)
def test_breaks_within_a_file(offset, captures, breaks):
    check([write("a", STREAM, *captures, offset=offset)], STREAM, breaks)


def test_jitter_is_no_gap_and_hides_no_long_one():
    starts = np.arange(0, 5000, 250)
    times = 100 + starts + np.random.default_rng(0).normal(0, 15, 20) + 600 * (starts >= 2000)
    write("a", STREAM, *(at(int(s), micros=t) for s, t in zip(starts, times, strict=True)))
    assert "core:datetime" in check("a", STREAM, [2000]).break_causes[2000]


def test_times_need_a_rate_and_a_known_form():
    write("a", STREAM, at(0, micros=0), at(800, micros=1400), sample_rate=None)
    with pytest.warns(UserWarning, match="give --sample-rate"):
        check("a", STREAM)
    check("a", STREAM, [800], sample_rate=1e6)
    with pytest.warns(UserWarning, match="ignoring a core:datetime"):
        check(write("a", STREAM, at(0, datetime="2024-13-01T00:00:00Z")), STREAM)


@pytest.mark.parametrize("key", ["index", "micros"])
def test_files_side_by_side_are_aligned(key):
    write("a", without(LEFT, 700, 900), at(0, **{key: 0}), at(700, **{key: 900}))
    write("b", RIGHT[200:], at(0, **{key: 200}))
    with pytest.warns(UserWarning, match="were aligned"):
        check("ab", without(STREAM, 700, 900)[200:], [500])
    with pytest.warns(UserWarning, match="were aligned"):
        check("ba", without(STREAM, 700, 900)[200:, [2, 3, 0, 1]], [500])


def test_a_loss_that_all_files_share_needs_no_warning():
    for name, half in zip("ab", (LEFT, RIGHT), strict=True):
        write(name, without(half, 700, 900), at(0, 0), at(700, 900))
    check("ab", without(STREAM, 700, 900), [700])


@pytest.mark.parametrize("gap", [0, 300])
@pytest.mark.parametrize(
    "place",
    [
        lambda name, x, start, kept: write(name, x, at(start), offset=start),
        lambda name, x, start, kept: write(name, x, at(0, start)),
        lambda name, x, start, kept: write(name, x, at(0, micros=start)),
        lambda name, x, start, kept: write(name, x, at(kept, micros=start), offset=kept),
    ],
)
def test_parts_follow_each_other(place, gap):
    expected, breaks = without(STREAM, 2000, 2000 + gap), [2000] * bool(gap)
    for first, second, columns in (("a", "b", LEFT), ("c", "d", RIGHT)):
        place(first, columns[:2000], 0, 0)
        place(second, columns[2000 + gap :], 2000 + gap, 2000)
    assert "one after another" in check("ba", expected[:, :2], breaks).label
    check("abcd", expected, breaks)


def test_a_loss_in_one_part_does_not_move_the_next_beside_it():
    write("a", without(STREAM[:2000], 700, 900), at(0, micros=0), at(700, micros=900))
    write("b", STREAM[2000:], at(1800, micros=2000), offset=1800)
    check("ab", without(STREAM, 700, 900), [700])


def test_frequencies_across_files():
    write("a", LEFT, at(0, frequency=1e9), at(100, frequency=2e9))
    write("b", RIGHT, at(0, frequency=1e9), at(120, frequency=2e9))
    with pytest.warns(UserWarning, match="centre frequency|were aligned") as said:
        check("ab", without(STREAM, 100, 120), [100])
    assert "centre frequency" in str(said[0].message)
    write("c", LEFT, at(0, frequency=3e9), offset=5000)
    check("ac", np.vstack([LEFT, LEFT]), [100, 5000])


@pytest.mark.parametrize(
    ("capture", "fields", "phrase"),
    [
        (at(0), {"sample_rate": 2e6}, "differ in sample rate"),
        (at(0, frequency=2e9), {}, "b.sigmf-data is at 2,000,000,000 Hz"),
        (at(0, micros=20), {}, "too coarse"),
        (at(0, 10**6), {"num_channels": 1}, "share no samples"),
        (at(0), {"extensions": [{"name": "acme", "optional": False}]}, "extension 'acme'"),
    ],
)
def test_files_that_do_not_fit_are_refused(capture, fields, phrase):
    write("a", LEFT, at(0, micros=0, frequency=1e9), sample_rate=1e7)
    write("b", RIGHT, capture, **{"sample_rate": 1e7} | fields)
    with pytest.raises(ValueError, match=phrase):
        Recording("a", "b")


def test_a_checksum_covers_what_alignment_skips():
    write("a", LEFT, at(0, 0), sha512=hashlib.sha512(LEFT.tobytes()).hexdigest())
    write("b", RIGHT[200:300], at(0, 200))
    with pytest.warns(UserWarning, match="aligned"):
        recording = check("ab", STREAM[200:300])
    LEFT[::-1].tofile("a.sigmf-data")
    with pytest.raises(ValueError, match="checksum mismatch"):
        list(recording)


def test_metadata_only_yields_to_a_dataset_that_exists():
    check(write("a", STREAM, metadata_only=True, dataset="C:\\data\\a.sigmf-data"), STREAM)


@pytest.mark.parametrize("name", ["a", "a.SIGMF-META", "a.Sigmf-Data"])
def test_letter_case_in_suffixes(name):
    write("a", STREAM)
    Path("a.sigmf-meta").rename("a.SIGMF-META")
    Path("a.sigmf-data").rename("a.Sigmf-Data")
    check([name], STREAM)
