"""`gr-onebit decode` and `record`, run in this process for speed."""

import json
import signal
import subprocess
import tarfile
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import savemat

import gr_onebit as ob
from gr_onebit.cli import main
from tests.recordings.forms import DATATYPES, LAYOUT, collection, edit, encode, sigmf_pair
from tests.support import COMMAND, ber, bursts

SAMPLES, STARTS, _ = bursts(np.random.default_rng(0), [7, 0, 0, 250, 0], 5, 10, 2)
PILOTS = ob.make_pilots(2, 20)
EXPECTED = np.array([ob.receive(SAMPLES[at : at + 100], PILOTS).indices for at in STARTS])


@pytest.fixture
def decode(capsys):
    def run(words, expected=EXPECTED, layout=LAYOUT):
        assert main(f"decode --method svm {layout} {words} --out out.npy".split()) == 0
        np.testing.assert_array_equal(np.load("out.npy"), expected)
        Path("out.npy").unlink()
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_complex_datatype(decode, datatype):
    sigmf_pair("a", SAMPLES, datatype)
    assert decode("a").startswith("5 frames found, 0 dropped; indices in out.npy\n")
    Path("raw").write_bytes(encode(SAMPLES, datatype))
    decode(f"raw --antennas 10 --datatype {datatype}")


@pytest.mark.parametrize("name", ["v1.2", "v1.2.sigmf-meta", "v1.2.sigmf-data"])
def test_either_file_or_the_stem(decode, name):
    sigmf_pair("v1.2", SAMPLES)
    decode(f"{name} --threads 2")


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives(decode, refused, suffix):
    sigmf_pair("a", SAMPLES, "ci16_be").tofile(f"b{suffix}")
    decode(f"b{suffix}")
    decode("b")
    Path(f"b{suffix}").write_bytes(Path(f"b{suffix}").read_bytes()[:900])
    refused("b", "archive is damaged or cut short")


def test_one_recording_for_each_antenna(decode, refused):
    collection("a", SAMPLES.T)
    decode("a.sigmf-collection")
    decode(" ".join(f"a{number}" for number in range(10)))
    with tarfile.open("all.sigmf", "w") as tar:
        for path in Path().glob("a*.sigmf-*"):
            tar.add(path, f"all/{path}")
    decode("all.sigmf")
    edit("a3.sigmf-meta", {"core:description": "changed"})
    refused("a", "a3.sigmf-meta", "checksum mismatch")
    decode("a --skip-checksum")


def test_raw_and_packed_files(decode, refused):
    SAMPLES.tofile("all.cfile")
    decode("all.cfile --antennas 10")
    refused("all.cfile", "--antennas")
    refused("all.cfile --antennas 12", "no frame found", "channel count")
    np.packbits(SAMPLES.view("f4") < 0, axis=1).tofile("bits")
    decode("bits --antennas 10 --datatype packed")
    names = [f"antenna{number}" for number in range(10)]
    for name, column in zip(names, SAMPLES.T, strict=True):
        column.tofile(name)
    decode(" ".join(names))
    SAMPLES[:-1, 4].tofile(names[4])
    assert "antenna4 has 756" in decode(" ".join(names), EXPECTED[:4])
    np.save("array.npy", SAMPLES)
    decode("array.npy")


def test_pilots_from_a_file_give_the_sizes_too(decode):
    SAMPLES.tofile("raw")
    savemat("p.mat", {"P": PILOTS.T})
    assert "assuming --constellation qpsk" in decode(
        "raw --antennas 10 --pilots p.mat", layout="--frame-length 100"
    )


def test_headers_trailers_and_lost_samples(decode):
    sigmf_pair("a", SAMPLES)
    Path("a.sigmf-data").unlink()
    Path("a.dat").write_bytes(
        b"head" + SAMPLES[:50].tobytes() + b"mid" + SAMPLES[50:].tobytes() + b"z"
    )
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 4, "core:global_index": 1000},
        {"core:sample_start": 50, "core:header_bytes": 3, "core:global_index": 1050},
        {"core:sample_start": 150, "core:global_index": 1250},
    ]
    header = {"core:dataset": "a.dat", "core:trailing_bytes": 1, "core:sha512": None}
    edit("a.sigmf-meta", header, captures=captures)
    for name in ("a", "a.dat"):
        assert "item 107: cut short by lost samples" in decode(name, np.delete(EXPECTED, 1, 0))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"])
def test_metadata_as_editors_save_it(decode, encoding):
    sigmf_pair("a", SAMPLES)
    unknown = [{"name": "other", "version": "9.0.0", "optional": True}]
    edit(
        "a.sigmf-meta",
        {"core:hw": "@", "core:extensions": unknown, "other:gain": [1], "core:num_channels": 10.0},
    )
    text = Path("a.sigmf-meta").read_text().replace("@", "Réseau à 20°").replace("\n", "\r\n")
    Path("a.sigmf-meta").write_bytes(text.encode(encoding))
    decode("a")


@pytest.mark.parametrize(
    ("header", "phrase"),
    [
        ({"core:datatype": "rf32_le"}, "real-valued"),
        ({"core:datatype": "cf32"}, "byte order"),
        ({"core:num_channels": None}, "got 1 channel"),
        ({"core:num_channels": 9}, "channel count"),
        ({"core:num_channels": "ten"}, "core:num_channels: got 'ten'"),
        ({"core:sha512": "0" * 128}, "checksum mismatch"),
        ({"core:dataset": "gone.dat"}, "data file gone.dat is missing"),
        ({"core:metadata_only": True}, "no data file"),
        (
            {"core:extensions": [{"name": "onebit", "version": "3.0"}], "onebit:x": 1},
            "expected 1.0.0 or 2.0.0; a later release",
        ),
        (
            {"core:extensions": [{"name": "onebit", "version": "2.0.0"}], "onebit:x": 1},
            "without onebit:waveform",
        ),
        ({"onebit:waveform": [1]}, "a.sigmf-meta: onebit:waveform: not a waveform"),
    ],
)
def test_bad_metadata_is_named(refused, header, phrase):
    sigmf_pair("a", SAMPLES)
    edit("a.sigmf-meta", header)
    refused("a", phrase)


def test_missing_and_senseless_files_are_named(refused):
    sigmf_pair("a", SAMPLES[:, ::-1].conj())
    refused("a", "no frame found")
    refused("a --antennas 8", "there are 10 channels")
    refused("b", "no such file")
    refused("a --method magic", "method: got 'magic'")
    refused("a --force --out a.sigmf-data", "also another file")
    Path("out.npy").write_text("mine")
    refused("a", "out.npy exists")
    Path("a.sigmf-data").unlink()
    refused("a.sigmf-meta", "data file a.sigmf-data is missing")
    Path("a.sigmf-meta").write_text("{,}")
    refused("a", "not valid JSON at line 1")
    Path("a.sigmf-meta").write_bytes('{"core:hw": "表示"}'.encode("cp932"))
    refused("a", "save it as UTF-8")


def test_a_file_cut_short_gives_its_whole_frames(decode):
    sigmf_pair("a", SAMPLES)
    Path("a.sigmf-data").write_bytes(Path("a.sigmf-data").read_bytes()[:-1001])
    said = decode("a", EXPECTED[:4])
    assert "seems cut short" in said
    assert "4 frames found, 1 dropped" in said


def test_a_frame_with_nan_is_dropped(decode):
    np.where(np.arange(len(SAMPLES))[:, None] == 60, np.nan, SAMPLES).astype("c8").tofile("raw")
    assert "holds NaN" in decode("raw --antennas 10", EXPECTED[1:])


@pytest.mark.filterwarnings("error::DeprecationWarning:sigmf")
@pytest.mark.parametrize(
    ("link", "receiver"),
    [
        ("--gap 77", ""),
        ("--antennas 42 --users 3 --packed --constellation 8psk", "--method ep"),
        ("--frequency-offsets 1e-3 -1e-3 0 2e-4", "--estimate-offsets"),
        ("--subcarriers 128 --occupied 100 --users 2 --packed", ""),
    ],
)
def test_what_record_writes_is_valid_and_decodes_to_what_was_sent(refused, link, receiver):
    assert main(f"record a --frames 4 --snr-db 10 --sent sent.npy {link}".split()) == 0
    sigmf.fromfile("a.sigmf-meta").validate()
    assert main(f"decode a --out out.npy --plot p.png {receiver}".split()) == 0
    assert np.load("out.npy").shape == np.load("sent.npy").shape
    assert ber(np.load("out.npy"), np.load("sent.npy")) < 0.002
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    refused("a", "exists", command="record")
    refused("a --users 7", "--users: got 7, but the metadata has", command="decode --out x.npy")
    refused("a --constellation bpsk", "metadata has other values", command="decode --out x.npy")


def test_our_recording_cut_between_items_is_known_to_be_short(capsys):
    assert main("record a --frames 3".split()) == 0
    Path("a.sigmf-data").write_bytes(Path("a.sigmf-data").read_bytes()[: 256 * 1000])
    assert main("decode a --out out.npy".split()) == 0
    assert "1,000 of the 1,500 items" in capsys.readouterr().err
    assert len(np.load("out.npy")) == 2


def test_version_1_of_the_extension_still_opens(decode):
    header = {"core:datatype": "ru8", "core:num_channels": 3, "core:version": "1.2.0"}
    header |= {"core:extensions": [{"name": "onebit", "version": "1.0.0", "optional": False}]}
    header |= {"onebit:antennas": 10, "onebit:items": 757, "onebit:packed": True}
    header["onebit:frame_length"] = 100
    header["onebit:constellation"] = [[-1, -1], [1, -1], [-1, 1], [1, 1]]
    header["onebit:pilots"] = PILOTS.view("f4").reshape(20, 2, 2).tolist()
    Path("a.sigmf-meta").write_text(json.dumps({"global": header}))
    np.packbits(SAMPLES.view("f4") < 0, axis=1).tofile("a.sigmf-data")
    decode("a", layout="")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize(
    "words", ["record b --frames 100000 --packed", f"decode raw --antennas 10 {LAYOUT} --out b.npy"]
)
def test_an_interrupted_run_leaves_nothing_that_looks_whole(words, how):
    with open("raw", "wb") as file:
        file.write(SAMPLES.tobytes() * 200)
        file.truncate(1 << 34)  # sparse
    with subprocess.Popen([*COMMAND, *words.split()], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(p.stat().st_size for p in Path().glob(".b*")):
            time.sleep(0.02)
        process.send_signal(how)
        assert process.wait(10) in (130, -signal.SIGKILL)
    Path("raw").unlink()
    assert [p for p in Path().iterdir() if how != signal.SIGKILL or p.suffix != ".partial"] == []


@pytest.mark.parametrize(
    ("link", "warns"),
    [
        ("", False),
        ("--frequency-offsets 0 0 0 -1e-3", True),
        ("--subcarriers 64 --users 2 --frequency-offsets 0 4e-4", True),
        ("--subcarriers 64 --users 2 --antennas 8 --model rayleigh --gap 100 --snr-db -3", False),
    ],
)
def test_offsets_that_are_not_removed_get_a_warning(capsys, link, warns):
    assert main(f"record a --frames 3 {link}".split()) == 0
    assert main("decode a --method svm --out out.npy".split()) == 0
    assert ("--estimate-offsets" in capsys.readouterr().err) == warns


def test_an_output_is_no_other_kind_of_file_and_no_input(refused):
    sigmf_pair("a", SAMPLES)
    np.save("p.npy", PILOTS)
    savemat("y.mat", {"y": SAMPLES.real})
    refused("a --out x.csv", "ends in .npy")
    refused("a --pilots p.npy --out p.npy --force", "also another file")
    refused("y.mat --antennas 10", "got a .mat file")
