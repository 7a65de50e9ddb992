"""Files that are not raw, written by SciPy, NumPy, GNU Radio and the standard library."""

import bz2
import gzip
import lzma
import shutil
import struct
import wave
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from gr_onebit.recordings import Recording
from tests.recordings.forms import edit, sigmf_pair

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PARTS = np.random.default_rng(0).integers(-100, 100, (300, 6))
SAMPLES = PARTS.astype("f4").view("c8")
DATA = SAMPLES.tobytes()


def check(*paths, expected=SAMPLES, **settings):
    recording = Recording(*paths, **settings)
    np.testing.assert_array_equal(np.concatenate(list(recording.samples())), expected)
    signs = np.where(np.ascontiguousarray(expected).view("f4") < 0, -1, 1)
    np.testing.assert_array_equal(np.concatenate(list(recording)).view("f4"), signs)
    return recording


def chunk(name, content, size=None):
    size = len(content) if size is None else size
    return name + struct.pack("<I", size) + content + bytes(len(content) % 2)


def riff(*chunks, start=b"RIFF"):
    Path("x").write_bytes(chunk(start, b"WAVE" + b"".join(chunks)))


FORMAT = chunk(b"fmt ", struct.pack("<HHIIHH", 3, 6, 48000, 48000 * 24, 24, 32))


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav_of_each_type(dtype):
    wavfile.write("x.WAV", 250000, (PARTS + 128 * (dtype == "u1")).astype(dtype))
    assert check("x.WAV").sample_rate == 250000


def test_wav_of_24_bits():
    with wave.open("x", "wb") as file:
        file.setparams((6, 3, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(int(v).to_bytes(3, "little", signed=True) for v in PARTS.flat))
    check("x")


def test_rf64_extensible_with_other_chunks():
    guid = bytes.fromhex("0300000000001000800000aa00389b71")
    extensible = struct.pack("<HHIIHHHHI", 0xFFFE, 6, 48000, 0, 24, 32, 22, 32, 0) + guid
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), 300, 0))
    before = sizes, chunk(b"auxi", b"odd"), chunk(b"fmt ", extensible)
    riff(*before, chunk(b"data", DATA, 0xFFFFFFFF), chunk(b"LIST", bytes(99)), start=b"RF64")
    check("x")
    check("x", datatype="cf32_le")
    with pytest.raises(ValueError, match="is a WAV file of cf32_le"):
        Recording("x", datatype="ci16_le")


@pytest.mark.parametrize(
    ("size", "phrase"), [(0, ""), (0xFFFFFFFF, ""), (240, "reading them all"), (10**6, "cut short")]
)
def test_wav_with_a_wrong_size(size, phrase):
    riff(FORMAT, chunk(b"data", DATA, size))
    if phrase:
        with pytest.warns(UserWarning, match=phrase):
            check("x")
    else:
        check("x")


@pytest.mark.parametrize(
    "array",
    [SAMPLES, SAMPLES.astype(">c16"), SAMPLES.T, SAMPLES.T.copy(), np.asfortranarray(SAMPLES)],
)
def test_numpy_files(array):
    np.save("x.npy", array)
    with pytest.warns(UserWarning, match="as 300 items of 3 antennas, by the sizes"):
        check(Path("x.npy").rename("x.dat"))
    np.savez_compressed("x.npz", rate=1e6, y=array)
    check("x.npz", antennas=3)
    np.savez("x.npz", y=array, z=2 * array)
    check("x.npz", antennas=3, variable="y")


@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda f: savemat(f, {"y": PARTS}), "MATLAB.*no complex array"),
        (lambda f: f.write(b"\x89HDF\r\n\x1a\n"), "HDF5.*cannot be read"),
        (lambda f: f.write(bytes(512) + b"\x89HDF\r\n\x1a\n"), "HDF5"),
        (lambda f: f.write(gzip.compress(DATA)), "gzip.*unpack"),
        (lambda f: f.write(lzma.compress(DATA)), "xz.*unpack"),
        (lambda f: f.write(bz2.compress(DATA)), "bzip2.*unpack"),
        (lambda f: np.save(f, PARTS), "expected complex"),
        (lambda f: np.savez(f, SAMPLES, SAMPLES), "npz.*2 complex arrays"),
        (lambda f: wavfile.write(f, 8000, PARTS[:, 0].astype("i2")), "WAV.*1 channel"),
        (lambda f: f.write(b"RIFF\0\0\0\0WAVEfmt "), "WAV.*no data chunk"),
    ],
)
def test_other_files_are_refused_by_name(make, phrase):
    with open("x.cfile", "wb") as file:
        make(file)
    with pytest.raises(ValueError, match=phrase):
        Recording("x.cfile", antennas=3)


@pytest.mark.parametrize("form", ["zip", "tar", "gztar"])
def test_archives_by_content(form):
    Path("in").mkdir()
    Path("in/raw").write_bytes(DATA)
    with pytest.raises(ValueError, match="unpack it"):
        Recording(Path(shutil.make_archive("x", form, "in")).rename("x"), antennas=3)
    sigmf_pair("in/a", SAMPLES, "ci8")
    assert Recording(Path(shutil.make_archive("x", form, "in")).rename("x")).items == 300


@pytest.mark.parametrize("start", [b"RIFFabcdWAVE", b"\x93NUMPY", b"PK\3\4", b"\x1f\x8b\x08\0"])
def test_a_raw_file_that_begins_alike(start):
    content = start + PARTS.astype("i1").tobytes()[len(start) :]
    Path("x").write_bytes(content)
    expected = np.frombuffer(content, "i1").astype("f4").view("c8").reshape(-1, 3)
    with pytest.warns(UserWarning, match="begins like"):
        check("x", antennas=3, datatype="ci8", expected=expected)


@pytest.mark.timeout(30)
@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached):
    pmt = pytest.importorskip("pmt")
    from gnuradio import blocks, gr

    def tag(item, key, value):
        return gr.tag_utils.python_to_tag((item, pmt.intern(key), value, pmt.PMT_F))

    def time(item, fraction):
        return tag(
            item, "rx_time", pmt.make_tuple(pmt.from_uint64(17 * 10**8), pmt.to_pmt(fraction))
        )

    tags = [time(0, 0.5), tag(0, "rx_freq", pmt.to_pmt(1e9)), tag(30, "note", pmt.to_pmt(1))]
    tags += [time(120, 0.50012), time(170, 0.500172), tag(250, "rx_freq", pmt.to_pmt(2e9))]
    sink = blocks.file_meta_sink(
        24, "x", 1e6, 1, blocks.GR_FILE_FLOAT, True, 40, pmt.make_dict(), detached
    )
    top = gr.top_block()
    top.connect(blocks.vector_source_c(SAMPLES.ravel(), False, 3, tags), sink)
    top.run()
    sink.close()
    recording = check("x")
    assert recording.sample_rate == 1e6
    assert recording.break_causes == {
        170: "lost samples (rx_time)",
        250: "a retune to 2,000,000,000 Hz",
    }
    if detached:
        check("x.hdr")


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("cu8", "u1"), ("ci8", "i1"), ("ru8", "u1"), ("ci16_be", ">i2"), ("cf32_le", "<f4")],
)
def test_comparators_that_give_0_and_1(datatype, dtype):
    ones = (PARTS >= 0).astype(dtype)
    expected = np.where(PARTS < 0, -1, 1).astype("f4").view("c8")
    sigmf_pair("a", SAMPLES)
    ones.tofile("a.sigmf-data")
    header = {"core:datatype": datatype, "core:num_channels": 6 if datatype == "ru8" else 3}
    edit("a.sigmf-meta", header | {"core:sha512": None})
    for name, pair in zip("xyz", np.hsplit(ones, 3), strict=True):
        pair.tofile(name)
    for paths, settings in (("a", {}), ("xyz", {"datatype": datatype})):
        with pytest.warns(UserWarning, match="only 0 and 1") as said:
            check(*paths, expected=expected, **settings)
        assert len(said) == 1


def test_weak_samples_are_not_taken_for_comparators():
    weak = PARTS.clip(-1, 1)
    weak.astype("i1").tofile("x")
    check("x", antennas=3, datatype="ci8", expected=weak.astype("f4").view("c8"))
