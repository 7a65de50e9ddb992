"""The examples of commit 83c84d4, as Companion saved them. Never edit them."""

import sys
from pathlib import Path

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.recordings import Recording
from tests.blocks.messages import at_antennas, sent
from tests.examples.running import compiled, execute, printed_bers

SAVED = Path(__file__).with_name("83c84d4") / "flowgraphs"
# Runs several programs in one interpreter, since starting one takes longer than most of them.
IN_TURN = """
import runpy, sys
for line in sys.argv[1:]:
    sys.argv = line.split()
    runpy.run_path(sys.argv[0], run_name="__main__")
"""


def run(folder, **programs):
    lines = [f"{compiled(name, folder, SAVED)[-1]} {words}" for name, words in programs.items()]
    return execute([sys.executable, "-c", IN_TURN, *lines], folder)


def written(folder):
    return [path.read_bytes() for path in sorted(folder.iterdir())]


@pytest.mark.parametrize("name", ["chat", "ofdm", "uplink"])
def test_those_with_a_window_compile(name, tmp_path):
    program = tmp_path / compiled(name, tmp_path, SAVED)[-1]
    compile(program.read_text("utf-8"), program, "exec")


def test_those_that_count_errors_print_the_released_ber(tmp_path):
    bers = printed_bers(run(tmp_path, joint="", own_detector="", coded=""))
    released = [0.00686, 0.00214, 7.42e-05, 0.000501, 0.0378, 0.000802]
    assert bers == pytest.approx(released, rel=0.05, abs=3e-5)


def test_those_that_read_and_write_files(tmp_path):
    files = [bytes(300), b"", b"text", bytes(range(99))]
    for user, content in enumerate(files):
        (tmp_path / str(user)).write_bytes(content)
    streams = sent(ob.Waveform.flat(users=2), [[b"first"], [b"second"]])
    at_antennas(streams, 8).tofile(tmp_path / "capture.sigmf-data")
    (tmp_path / "stored").symlink_to(SAVED.with_name("files"))
    run(
        tmp_path,
        files=" ".join(f"--file{user} {user}" for user in range(4)),
        base_station="--folder messages",
        decode_recording="--recording stored/short.sigmf-data",
    )
    assert written(tmp_path / "received") == files
    assert written(tmp_path / "messages") == [b"first", b"second"]
    recording = Recording(tmp_path / "stored/short")
    receiver = ob.Receiver(recording.waveform, recording.antennas, bits=None)
    indices = np.array([found.indices for _, found in receiver.scan(recording.samples())])
    assert (tmp_path / "indices.u8").read_bytes() == indices.tobytes() != b""
