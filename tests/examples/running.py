"""Generating a Companion file's program, and running it."""

import os
import re
import subprocess
import sys

from tests.examples.editing import opened
from tests.support import ROOT

# Runs a Qt flowgraph's own main(). The caller's use(top) plays the user; then the window closes.
IN_WINDOW = """
import sys, time
from PyQt5 import Qt
name = sys.argv.pop(1)
module = __import__(name)
def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        Qt.QApplication.processEvents(); time.sleep(0.02)
class Used(getattr(module, name)):
    def start(self):
        before_start(self)
        super().start()
        Qt.QTimer.singleShot(0, lambda: (use(self), self.close()))
def before_start(top): pass
{}
module.main(Used)
"""
SLIDER = """
def before_start(top): top.set_snr_db(15)
def ber(meter):
    meter.reset(); wait_until(lambda: meter.bits() > 30_000)
    return meter.ber()
def use(top):
    high = ber(top.error_meter)
    top.set_snr_db(-10); wait_until(lambda: ber(top.error_meter) > 0.05)
    print("BER", ber(top.error_meter), "BER", high)
"""


def environment(folder):
    # Newer GNU Radios log a line when a home has no such preference yet.
    (preferences := folder / ".config/gnuradio/prefs").mkdir(parents=True, exist_ok=True)
    (preferences / "vmcircbuf_default_factory").write_text("gr::vmcircbuf_mmap_shm_open_factory")
    own = dict.fromkeys(("HOME", "TMPDIR", "XDG_RUNTIME_DIR"), str(folder))
    return os.environ | own | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "QT_QPA_PLATFORM": "offscreen"}


def execute(words, folder, quiet=False):
    """What it prints. If `quiet`, it must log nothing."""
    result = subprocess.run(
        list(map(str, words)),
        cwd=folder,
        env=environment(folder),
        capture_output=True,
        text=True,
        timeout=150,
    )
    said = result.stdout + result.stderr
    assert result.returncode == 0, said
    # A slider can move within a frame, whose end then rightly stops fitting its beginning.
    said = re.sub(r".*dropped the frame.*stop fitting its channel.*", "", said, count=1)
    assert not re.search(":error:|:warning:|:info:|Traceback" if quiet else ":error:", said), said
    return result.stdout


def compiled(name, folder, source=ROOT / "examples"):
    """As grcc does it, but without the seconds that grcc takes to read every stock block."""
    flowgraph = opened(source / f"{name}.grc")
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    flowgraph.parent_platform.Generator(flowgraph, str(folder)).write()
    return [sys.executable, f"onebit_{name}.py"]


def printed_bers(text):
    return [float(value) for value in re.findall(r"BER ([-+.e0-9]+)", text)]


def in_window(name, folder, user, *flags, quiet=True):
    """What a compiled Qt flowgraph prints while it is used and closed."""
    program = [sys.executable, "-c", IN_WINDOW.format(user), f"onebit_{name}"]
    return execute([*program, *flags], folder, quiet)


def bers_in_window(name, folder):
    """The BER of a compiled Qt flowgraph with its slider at -10 dB, and at 15 dB."""
    return printed_bers(in_window(name, folder, SLIDER))
