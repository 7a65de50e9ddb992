"""Compiling a Companion file with grcc, and running the result."""

import os
import re
import shutil
import subprocess
import sys

from tests.support import ROOT

# Runs a compiled Qt flowgraph until its meter has seen some frames, as a user would watch it.
WATCH = """
import sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
top = getattr(__import__(sys.argv[1]), sys.argv[1])()
top.start(); top.show()
def watch():
    top.error_meter.reset()
    while top.error_meter.bits() < 100_000:
        application.processEvents(); time.sleep(0.01)
    return top.error_meter.ber()
top.set_snr_db(-10); watch(); watch(); low = watch()
top.set_snr_db(15); watch(); watch(); high = watch()
top.stop(); top.wait()
print("BER", low, "BER", high)
"""


def execute(words, folder):
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    environment["TMPDIR"] = str(folder)
    result = subprocess.run(
        list(map(str, words)),
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=150,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert ":error:" not in result.stdout + result.stderr
    return result.stdout


def compiled(name, folder, source=ROOT / "examples"):
    path = source / f"{name}.grc"
    execute([sys.executable, shutil.which("grcc"), "-o", folder, path], folder)
    return [sys.executable, f"onebit_{name}.py"]


def printed_bers(text):
    return [float(value) for value in re.findall(r"BER ([-+.e0-9]+)", text)]


def bers_in_window(name, folder):
    """The BER of a compiled Qt flowgraph with its slider at -10 dB, and at 15 dB."""
    words = ["xvfb-run", "-a", sys.executable, "-c", WATCH, f"onebit_{name}"]
    return printed_bers(execute(words, folder))
