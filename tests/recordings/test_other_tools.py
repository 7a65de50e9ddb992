"""Captures as KrakenSDR, MATLAB, h5py, bladeRF-cli and archivers write them."""

import io
import struct
import tarfile
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from gr_onebit.recordings import Recording
from tests.recordings.forms import sigmf_pair
from tests.recordings.test_formats import PARTS, SAMPLES, check

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def kraken_frame(samples, index, kind=0, time=5, frequency=868_000_000, rate=1_200_000):
    """The fields are in the order of the firmware's header."""
    fields = 0x2BF7B95A, kind, b"k", 0, 3, 0, frequency, 2_400_000, rate, len(samples), time
    fields += 4 * index, index, 0, 3, 32, 0, *[0] * 32, 1, 1, 6, 0, *[0] * 192, 7
    return struct.pack("II16sIIIQQQIQIIQIII229I", *fields) + samples.T.tobytes()


def test_kraken_files_in_the_order_of_their_counters():
    Path("k").mkdir()
    for number, part in enumerate(np.split(SAMPLES, 12)):
        index = number + 2 * (number >= 4) + 7 * (number >= 10)
        frame = kraken_frame(part, index, frequency=10**9 + 100 * (number == 11))
        Path(f"k/x_{number}.iqf").write_bytes(frame + bytes(1 << 18))  # as its recorder pads
    others = kraken_frame(SAMPLES, 4, kind=3, rate=2_400_000) + kraken_frame(SAMPLES[:0], 5, kind=1)
    Path("k/other.iqf").write_bytes(others)
    for paths in (["k"], sorted(Path("k").iterdir(), reverse=True)):
        with pytest.warns(UserWarning, match="leaving out 2 calibration or dummy frames"):
            recording = check(*paths)
        assert (recording.sample_rate, recording.frequency) == (1.2e6, 1e9)
        assert recording.break_causes == {
            100: "lost samples (cpi_index)",
            250: "lost samples (cpi_index)",
            275: "a retune to 1,000,000,100 Hz",
        }


def test_kraken_frames_that_are_cut_restarted_or_do_not_belong_together():
    first, second, third = np.split(SAMPLES, 3)
    Path("b").write_bytes(kraken_frame(first, 1) + kraken_frame(second, 2))
    Path("a").write_bytes(kraken_frame(third, 1, time=9) + kraken_frame(third, 2)[:-8])
    with pytest.warns(UserWarning, match="a seems cut short"):
        assert check("a", "b").breaks == {200}
    Path("c").write_bytes(kraken_frame(third, 3, rate=10**6))
    Path("d").write_bytes(kraken_frame(third, 3, kind=3))
    Path("e").write_bytes(kraken_frame(third, 3) + b"other")
    for paths, phrase in [
        ("bb", "same KrakenSDR frame"),
        ("bc", "differ in their rate"),
        ("d", "no whole data frame"),
        ("e", "header of a KrakenSDR frame at byte 3,424"),
    ]:
        with pytest.raises(ValueError, match=phrase):
            Recording(*paths)


def test_matlab_files():
    savemat("x.mat", {"rate": 1e6, "s": {"y": SAMPLES.T.astype(complex)}}, do_compression=True)
    check("x.mat", antennas=3)
    savemat("y.mat", {"y": SAMPLES, "pilots": SAMPLES[:20]})
    with pytest.warns(UserWarning, match=r"y \(300, 3\) as 300 items of 3 antennas.*largest"):
        check("y.mat")
    check("y.mat", variable="pilots", antennas=3, expected=SAMPLES[:20])
    with h5py.File("z.mat", "w", userblock_size=512) as file:
        file["y"] = np.rec.fromarrays([SAMPLES.T.real, SAMPLES.T.imag], names="real,imag")
        file["y"].attrs["MATLAB_class"] = np.bytes_("single")
    with open("z.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    check("z.mat", antennas=3)


def test_hdf5_arrays():
    with h5py.File("x.h5", "w") as file:
        file["y_re"], file["y_im"], file["flat"] = SAMPLES.real, SAMPLES.imag, SAMPLES.ravel()
        blocks = PARTS.reshape(6, 1, 50, 3, 2).swapaxes(2, 3).reshape(6, 1, 3, 100)
        file["data/blocks"] = blocks.astype(">i2")
        file["other"] = SAMPLES
    with pytest.raises(ValueError, match=r"choose with --variable: other \(300, 3\), y"):
        Recording("x.h5", antennas=3)
    check("x.h5", antennas=3, variable="y")
    check("x.h5", antennas=3, variable="flat")
    with pytest.warns(UserWarning, match="in 6 blocks one after another, with I and Q in turn"):
        check("x.h5", antennas=3, variable="/data/blocks")
    with pytest.raises(ValueError, match="--antennas must be the length"):
        Recording("x.h5", variable="blocks")


def test_an_hdf5_array_larger_than_any_memory():
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("y", (3, 10**11), "c8", chunks=(3, 1000))[:, :300] = SAMPLES.T
    assert np.array_equal(next(Recording("x.h5", antennas=3).samples())[:300], SAMPLES)


def rows(values, separator, form="{}"):
    return "".join(separator.join(map(form.format, row)) + "\n" for row in values)


@pytest.mark.parametrize(
    "content",
    [
        rows(PARTS, ", ").encode(),
        ("Capture 1\n\nI,Q,I,Q,I,Q\n" + rows(PARTS, ",", '"{}"')).encode("utf-8-sig"),
        rows(PARTS, ";", "{},0").replace("\n", ";\r\n").encode(),
        rows(PARTS, "\t", "{:.3e}").encode("utf-16"),
        rows(SAMPLES, " ", "({:.1f})").encode(),
        rows(SAMPLES, ",", "{:.0f}").replace("j", "i").encode(),
        rows(PARTS.reshape(-1, 2), " ").encode(),
    ],
    ids=["bladeRF", "titles", "decimal commas", "UTF-16", "NumPy", "MATLAB", "two columns"],
)
def test_text(content):
    Path("x").write_bytes(content)
    check("x", antennas=3)


def test_text_with_more_or_less_than_samples():
    numbered = rows(np.column_stack([range(300), PARTS]), ",")
    Path("x").write_text(",0,1,2,3,4,5\n" + numbered + "300,4")
    with pytest.warns(UserWarning, match="1 column of row numbers|the last row") as said:
        check("x")
    assert len(said) == 2
    for text, phrase in [
        (rows(PARTS[:, :3], ","), "text: got 3 columns"),
        ("1,2\n3,x\n5,6\n", "text: line 2 is '3,x'"),
        ("n/a,1,2,3\n4,5,6,7\n", "text: line 1 is 'n/a"),
        ("1,2\n#DIV/0!,4\n5,6\n", "text: line 2 is '#DIV/0!"),
        ("about 1,2,3,4\n5,6,7,8\n", "text: line 1 is 'about"),
        ("I0,I1,Q0,Q1\n4,5,6,7\n", "expected I and Q in turn"),
        ("-300;1.024\n512;-77\n", "1.024 among whole numbers"),
        ("Some notes.\n", "text: it begins with no rows of numbers"),
    ]:
        Path("x").write_text(text)
        with pytest.raises(ValueError, match=phrase):
            Recording("x", antennas=3)


@pytest.mark.parametrize("level", [10, 48, 100])
def test_bytes_about_a_level_are_not_text(level):
    (PARTS // 25 + level).astype("i1").tofile("x")
    assert Recording("x", antennas=3, datatype="ci8").items == 300


def archive_of(form):
    sigmf_pair("a", SAMPLES, "ci8")
    names, content = ("a.sigmf-meta", "a.sigmf-data"), io.BytesIO()
    if isinstance(form, str):
        with tarfile.open(fileobj=content, mode=f"w:{form}", format=tarfile.GNU_FORMAT) as tar:
            for name in names:
                tar.add(name)
    else:
        with zipfile.ZipFile(content, "w", form) as zipped:
            for name in names:
                zipped.write(name)
    return bytearray(content.getvalue())


@pytest.mark.parametrize(("place", "value", "phrase"), [(10, 9, "method 9"), (8, 1, "encrypted")])
def test_a_zip_member_that_cannot_be_unpacked(place, value, phrase):
    content = archive_of(zipfile.ZIP_DEFLATED)
    content[content.rindex(b"PK\1\2") + place] = value
    Path("x.sigmf.zip").write_bytes(content)
    with pytest.raises(ValueError, match=f"x.sigmf.zip .*{phrase}"):
        Recording("x.sigmf.zip")


@pytest.mark.parametrize("form", [0, 8, 12, 14, "gz", "xz", "bz2"])
def test_a_damaged_archive_is_named_or_gives_the_right_samples(form):
    content, rng = archive_of(form), np.random.default_rng(0)
    expected = next(Recording("a").samples())
    errors = []
    for place in [*rng.integers(len(content), size=10), *range(-140, 0, 4)]:
        damaged = content.copy()
        damaged[place] ^= rng.integers(1, 256)
        Path("x.sigmf").write_bytes(damaged)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                samples = np.concatenate([*Recording("x.sigmf", verify=False).samples()])
        except (ValueError, FileNotFoundError) as error:
            errors.append(str(error))
        else:
            assert np.array_equal(samples, expected)
    assert errors
    assert all("x.sigmf" in error for error in errors)


@pytest.mark.timeout(30)
@pytest.mark.parametrize(("change", "segment"), [(0.25, 40), (3, 200), (1 / 7, 150), (0.1234, 70)])
def test_file_meta_sink_behind_a_change_of_rate(change, segment):
    pmt = pytest.importorskip("pmt")
    from gnuradio import blocks, gr

    sink = blocks.file_meta_sink(
        24, "x", 4e6, change, blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict()
    )
    top = gr.top_block()
    top.connect(blocks.vector_source_c(SAMPLES.ravel(), False, 3), sink)
    top.run()
    sink.close()
    with pytest.warns(UserWarning, match="Relative Rate Change"):
        recording = check("x")
    assert recording.sample_rate == pytest.approx(4e6 * change)
    assert not recording.breaks


@pytest.mark.timeout(30)
@pytest.mark.parametrize("starts", [[0, 100, 200], [0, 200]])
def test_stamped_bursts_are_no_change_of_rate(starts):
    pmt = pytest.importorskip("pmt")
    from gnuradio import blocks, gr

    times = [pmt.make_tuple(pmt.from_uint64(0), pmt.to_pmt(start * 4e-6)) for start in starts]
    tags = [
        gr.tag_utils.python_to_tag((start, pmt.intern("rx_time"), time, pmt.PMT_F))
        for start, time in zip(starts, times, strict=True)
    ]
    sink = blocks.file_meta_sink(24, "x", 1e6, 1, blocks.GR_FILE_FLOAT, True, 999, pmt.make_dict())
    top = gr.top_block()
    top.connect(blocks.vector_source_c(SAMPLES.ravel(), False, 3, tags), sink)
    top.run()
    sink.close()
    assert check("x").breaks == set(starts[1:])
