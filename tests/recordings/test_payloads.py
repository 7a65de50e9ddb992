"""Files in, files out: `send`, `record --payloads` and `decode --payloads`."""

import os
from pathlib import Path

import numpy as np
import pytest
import sigmf

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.packets.reports import Reporter
from gr_onebit.recordings import decoder
from gr_onebit.recordings.payloads import payload_files
from tests.packets import scripted
from tests.radio_link import front_end, gaussian, radio_waveform, through_paths

FILES = [
    bytes(700),
    b"To whom it may concern.\n".ljust(450, b"\0"),
    b"seventeen bytes!\n",
    np.random.default_rng(1).bytes(901),
]
WAVEFORM = ob.Waveform.flat()
CAPACITY = ob.Terminal(WAVEFORM, 0).capacity
DECODE_RAW = "decode raw --antennas 32 --waveform a --payloads got"


def run(words, status=0):
    assert main(words.split()) == status


def written(folder="got"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def whole(contents):
    return {f"user{user}.bin": content for user, content in enumerate(contents)}


def save(contents):
    for user, content in enumerate(contents):
        Path(f"file{user}").write_bytes(content)
    return " ".join(f"file{user}" for user in range(len(contents)))


def played(contents, flags, power):
    """What the users' radios play (items, K), each amplified to this mean power."""
    streams = []
    for user, name in enumerate(save(contents).split()):
        run(f"send {name} --user {user} --out tx{user} {flags}")
        stream = np.fromfile(f"tx{user}.sigmf-data", "<c8")
        assert np.abs(stream.view("<f4")).max() <= 1
        streams.append(stream * np.sqrt(power / np.mean(np.abs(stream) ** 2)))
    longest = max(map(len, streams))
    return np.column_stack([np.pad(stream, (0, longest - len(stream))) for stream in streams])


@pytest.mark.parametrize(
    ("link", "constellation", "snr_db", "contents"),
    [
        ("flat", "qpsk", 3, FILES),
        ("flat", "qpsk", 3, [b"", *FILES[1:]]),
        ("flat", "16qam", 10, FILES),
        ("radio", "qpsk", 3, FILES),
        ("radio", "qpsk", 3, [*FILES[:2], b"", FILES[3]]),
        ("radio", "16qam", 12, FILES),
    ],
    ids=lambda value: "files" if isinstance(value, list) else None,
)
def test_files_arrive_byte_for_byte(rng, capsys, link, constellation, snr_db, contents):
    if link == "flat":
        air = played(contents, f"--constellation {constellation}", 1) @ gaussian(rng, 4, 32)
        samples = front_end(rng, np.pad(air, ((33, 5), (0, 0))), snr_db)
    else:
        radio_waveform(constellation).save("w.json")
        streams = played(contents, "--waveform w.json", 72 / 128)
        air, _ = through_paths(rng, streams, offset=0.05 / 128, doppler=0.005 / 128)
        samples = front_end(rng, air, snr_db, thresholds=0.3, dead=4)
    samples.tofile("raw")
    run("decode raw --antennas 32 --waveform tx0 --payloads got")
    assert written() == whole(contents)
    said = capsys.readouterr().err.splitlines()
    assert bool(said) == (link == "radio")
    assert all("warning: antenna" in line for line in said)


def test_what_send_writes_is_valid_and_holds_whole_frames(refused):
    save([bytes(2 * CAPACITY + 1)])
    run("send file0 --user 3 --out tx --sample-rate 1e6")
    recording = sigmf.fromfile("tx.sigmf-meta")
    recording.validate()
    assert recording.read_samples().shape == (3 * 500,)
    assert recording.get_global_field("core:sample_rate") == 1e6
    refused("--user 0 --out tx", "exists", command="send file0")
    refused("--user 4 --out b", "--user: got 4", command="send file0")
    refused("--user 0 --out b", "missing", command="send missing")
    refused("--user 0 --out b --sample-rate 0", "--sample-rate: got 0", command="send file0")
    refused("--user 0 --out tx --force", "also another file", command="send tx.sigmf-data")
    refused("file0 --frames 3", "not allowed with", command="record b --payloads")
    refused("file0 " * 5, "got 5 files", command="record b --payloads")
    refused("--code 2/3", "expected --payloads", command="record b")
    refused("tx", "--out", "--payloads", command="decode")


def test_a_silent_user_gets_no_file_and_an_empty_message_an_empty_one(capsys):
    contents = [FILES[3], b"", FILES[2]]
    link = "--snr-db 5 --gap 30 --bits 2 --packed --frequency-offsets 1e-4 0 0 0 --dead-antennas 3"
    run(f"record a --payloads {save(contents)} --code 3/4 --sent sent.npy {link}")
    frames = -(-len(FILES[3]) // ob.Terminal(WAVEFORM, 0, "3/4").capacity)
    assert capsys.readouterr().out.startswith(f"{frames} frames")
    run("decode a --payloads got --out out.npy --plot p.png --sent sent.npy --threads 2")
    assert written() == whole(contents)
    assert len(np.load("out.npy")) == frames
    said = capsys.readouterr()
    rows = [line.split()[:3] for line in said.out.splitlines()[2:6]]
    assert rows == [["0", str(frames), "0"], ["1", "1", "0"], ["2", "1", "0"], ["3", "0", "0"]]
    assert f"of {(frames + 2) * 960} bits" in said.out
    (line,) = said.err.splitlines()
    assert "antenna 3: I or Q never changes" in line


@pytest.fixture
def capture():
    """Frames (5, 500, 32): user 0 sends in all five, and user 1 in the first."""
    run(f"record a --snr-db 5 --payloads {save([FILES[3][: 5 * CAPACITY], FILES[2]])}")
    return np.fromfile("a.sigmf-data", "c8").reshape(5, 500, 32)


@pytest.mark.parametrize("frame", [0, 2, 4])
@pytest.mark.parametrize("fault", ["no pilots", "no data", "NaN", "cut out"])
def test_a_file_with_a_gap_is_named_for_it(rng, capsys, capture, fault, frame):
    if fault == "cut out":
        capture = np.delete(capture, frame, 0)
    elif fault == "NaN":
        capture[frame, 300] = np.nan
    else:
        first = 0 if fault == "no pilots" else 100
        capture[frame, first:] = gaussian(rng, 500 - first, 32)
    capture.tofile("raw")
    run(DECODE_RAW, status=1)
    packets = [FILES[3][at : at + CAPACITY] for at in range(0, 5 * CAPACITY, CAPACITY)]
    packets[frame] = bytes(CAPACITY * (frame < 4))
    got = written()
    assert got.pop("user0.incomplete.bin") == b"".join(packets)
    assert {name: content for name, content in got.items() if content} == (
        {"user1.bin": FILES[2]} if frame else {}
    )
    gap = "its end is missing" if frame == 4 else f"(1 at byte {frame * CAPACITY})"
    assert gap in capsys.readouterr().err


def test_a_packet_that_comes_again_after_the_last_does_no_harm(capture):
    capture[[0, 1, 2, 3, 4, 4]].tofile("raw")
    run(DECODE_RAW)
    assert written() == whole([FILES[3][: 5 * CAPACITY], FILES[2]])


def test_an_earlier_result_is_neither_overwritten_unasked_nor_left_to_mislead(capture):
    Path("got").mkdir()
    earlier = {"user0.bin": b"old", "user7.bin": b"old", "user1.incomplete.bin": b"", "notes": b""}
    for name, content in earlier.items():
        Path("got", name).write_bytes(content)
    capture[:3].tofile("raw")
    run(DECODE_RAW, status=2)
    run(f"{DECODE_RAW} --force --threads 0", status=2)
    assert written() == earlier
    run(f"{DECODE_RAW} --force", status=1)
    assert set(written()) == {"user0.incomplete.bin", "user1.bin", "notes"}


def test_noise_alone_gives_no_file_and_one_line(rng, capsys):
    WAVEFORM.save("a")
    gaussian(rng, 20_000, 32).astype("c8").tofile("raw")
    run(DECODE_RAW, status=2)
    (line,) = capsys.readouterr().err.splitlines()
    assert "no frame found" in line
    assert not Path("got").exists()


def test_long_gaps_in_a_recording_of_our_own_hide_no_restart():
    run(f"record a --users 1 --snr-db 5 --gap 900 --payloads {save(FILES[3:])}")
    run("decode a --payloads got")
    assert written() == whole(FILES[3:])


def test_an_interruption_leaves_no_file(capture, monkeypatch):
    def interrupted(*_):
        for _ in range(40):  # more than the workers may hold
            yield from capture
        assert os.listdir("got")
        raise KeyboardInterrupt

    monkeypatch.setattr(decoder, "_pieces", interrupted)
    run("decode a --payloads got", status=130)
    assert not Path("got").exists()


def file_of(results):
    reporter = Reporter(scripted.WAVEFORM)
    with payload_files(Path(), reporter) as (file,):
        for result in results:
            reporter.report(result)
    return file


@pytest.mark.filterwarnings("ignore:.*(incomplete|started again)")
@pytest.mark.parametrize(
    ("frames", "lost", "content"),
    [
        ("(0) (1 2)", 0, b"012"),
        ("(0) (1) x (2)", 0, b"012"),  # the numbers show that the unreadable frame held no packet
        ("(0) x (1)", 1, b"0\x001"),  # here it may have held the 0 of a restart
        ("(0) (2)", 1, b"0\x002"),
        ("(0) x", 1, b"0"),
        ("(1)", 1, b"\x001"),
        ("0 1)", 1, b"\x0001"),  # the numbers have wrapped around within a message
        ("x x", 2, b""),
        ("(0 1) (0 1)", 0, b"0101"),
        ("(0 1 (0 1 2)", 1, b"01\x00012"),
        ("(0 1) . 1)", 1, b"01\x001"),
        ("(0 1 | 2)", 1, b"01\x002"),
        ("a(0 a1 | a2)", 0, b"012"),
        ("a(0) (0) a(1)", 0, b"001"),
        ("a(0 b(0) a1)", 2, b"0\x000\x001"),
    ],
)
def test_what_counts_as_whole(frames, lost, content):
    assert file_of(scripted.scripted(frames)).lost == lost
    assert written(".") == {"user0.incomplete.bin" if lost else "user0.bin": content}


@pytest.mark.filterwarnings("ignore:.*incomplete")
@pytest.mark.parametrize("lost", [(), (65535, 65536), range(10, 10 + 65536)])
def test_a_file_may_outlast_the_sequence_numbers(lost):
    count = 65600
    sent = (scripted.passed(n % 65536, n == 0, n == count - 1, b"x") for n in range(count))
    file_of(scripted.results("." if n in lost else data for n, data in enumerate(sent)))
    content = b"".join(b"\0" if n in lost else b"x" for n in range(count))
    assert written(".") == {"user0.incomplete.bin" if lost else "user0.bin": content}
