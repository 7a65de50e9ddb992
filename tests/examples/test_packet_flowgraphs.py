"""The examples that send bytes."""

import select
import signal
import subprocess

import numpy as np
import pytest
import yaml

import gr_onebit as ob
from tests.blocks.messages import at_antennas, sent
from tests.examples.running import compiled, environment, execute, in_window
from tests.support import ROOT

# Types in both boxes, as a user would, and prints the window's text once both have arrived.
CHAT = """
from PyQt5.QtTest import QTest
def use(top):
    boxes = [each.findChild(Qt.QLineEdit) for each in (top._text0_win, top._text1_win)]
    for box, text in zip(boxes, ["hello", "<b>gr\\xfc\\xdf</b>"]):
        box.setText(text); QTest.keyClick(box, Qt.Qt.Key_Return)
    wait_until(lambda: top.messages.widget().blockCount() == 2)
    print(top.messages.widget().toPlainText())
"""
IDLE = "def use(top): wait_until(lambda: top.base_station.nitems_read(0) > 5000)"


def written(folder):
    return [path.read_bytes() for path in sorted((folder / "received").iterdir())]


@pytest.mark.parametrize("name", ["chat", "files", "base_station"])
def test_ten_blocks_are_enough(name):
    flowgraph = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text("utf-8"))
    assert len({block for wire in flowgraph["connections"] for block in wire[::2]}) <= 10


def test_files(rng, tmp_path):
    files, words = [bytes(900), b"", b"seventeen bytes..", rng.bytes(500)], []
    for user, content in enumerate(files):
        (tmp_path / f"é {user}").write_bytes(content)
        words += [f"--file{user}", f"é {user}"]
    execute([*compiled("files", tmp_path), *words], tmp_path)
    assert written(tmp_path) == files


@pytest.mark.parametrize("late", [(0, 0), (0.5, 0.5), (0, 2.5)])
def test_base_station_at_any_timing_of_the_radios(late, tmp_path):
    waveform = ob.Waveform.ofdm(2, 128, occupied_carriers=[*range(-36, 0), *range(1, 37)])
    streams = sent(waveform, [[b"first", b"second"], [bytes(200)]], code="ldpc-1/2", lead_in=300)
    turns = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(streams)), late))
    streams = np.fft.ifft(np.fft.fft(streams, axis=0) * turns, axis=0)
    at_antennas(streams, 8).tofile(tmp_path / "capture.sigmf-data")
    assert "lost [0 0]" in execute(compiled("base_station", tmp_path), tmp_path)
    assert written(tmp_path) == [b"first", b"second", bytes(200)]


def test_chat(tmp_path):
    compiled("chat", tmp_path)
    lines = in_window("chat", tmp_path, CHAT).splitlines()
    assert sorted(lines) == ["user 0: hello", "user 1: <b>grüß</b>"]


def test_closing_the_chat_unused_is_quiet(tmp_path):
    compiled("chat", tmp_path)
    assert in_window("chat", tmp_path, IDLE) == ""


def test_ctrl_c_within_a_file_is_quiet(rng, tmp_path):
    (tmp_path / "long").write_bytes(rng.bytes(1 << 20))
    (tmp_path / "short").write_bytes(b"short")
    words = [f"--file{user}={'long' if user else 'short'}" for user in range(4)]
    with subprocess.Popen(
        [*compiled("files", tmp_path), *words],
        cwd=tmp_path,
        env=environment(tmp_path),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as program:
        try:
            assert select.select([program.stdout], [], [], 60)[0]
            assert program.stdout.readline().startswith("user 0: 5 bytes")
            program.send_signal(signal.SIGINT)
            assert program.communicate(timeout=60)[0] == ""
            assert program.returncode == 0
        finally:
            program.kill()
