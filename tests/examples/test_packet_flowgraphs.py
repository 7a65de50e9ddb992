"""The examples that send bytes."""

import sys

import pytest
import yaml

import gr_onebit as ob
from tests.blocks.messages import at_antennas, sent
from tests.examples.running import compiled, execute
from tests.support import ROOT

# Types in both boxes, as a user would, and prints the window's text once both have arrived.
CHAT = """
import time
from PyQt5 import Qt
from PyQt5.QtTest import QTest
from onebit_chat import onebit_chat
application = Qt.QApplication([])
top = onebit_chat()
top.start(); top.show()
boxes = [each.findChild(Qt.QLineEdit) for each in (top._text0_win, top._text1_win)]
for box, text in zip(boxes, ["hello", "<b>gr\\xfc\\xdf</b>"]):
    box.setText(text); QTest.keyClick(box, Qt.Qt.Key_Return)
deadline = time.monotonic() + 20
while top.messages.widget().blockCount() < 2 and time.monotonic() < deadline:
    application.processEvents(); time.sleep(0.01)
top.stop(); top.wait()
print(top.messages.widget().toPlainText())
"""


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


def test_base_station(tmp_path):
    streams = sent(ob.Waveform.flat(users=2), [[b"first", b"second"], [bytes(200)]])
    at_antennas(streams, 8).tofile(tmp_path / "capture.sigmf-data")
    assert "lost [0 0]" in execute(compiled("base_station", tmp_path), tmp_path)
    assert written(tmp_path) == [b"first", b"second", bytes(200)]


def test_chat(tmp_path):
    compiled("chat", tmp_path)
    lines = execute(["xvfb-run", "-a", sys.executable, "-c", CHAT], tmp_path).splitlines()
    assert sorted(lines) == ["user 0: hello", "user 1: <b>grüß</b>"]
