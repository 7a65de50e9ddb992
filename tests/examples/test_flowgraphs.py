"""Every example is compiled with grcc and run; those with a window under Xvfb."""

import socket
import subprocess
import sys

import numpy as np
import pytest
import yaml

from tests.examples.running import bers_in_window, compiled, execute, printed_bers
from tests.support import COMMAND, ROOT

OWN_TESTS = ("decode_recording", "front_end", "back_end", "chat", "files", "base_station")
FLOWGRAPHS = [path for path in sorted(ROOT.glob("examples/*.grc")) if path.stem not in OWN_TESTS]

# For each headless example, the range of every BER that it prints.
EXPECTED_BER = {
    "uplink_headless": [(5e-3, 9e-3)],
    "coded": [(1e-2, 5e-2), (0, 2e-3)],
    "antenna_ports": [(5e-3, 1e-2)],
    "stock_channel": [(2e-3, 2e-2)],
    "joint": [(5e-3, 9e-3), (1.5e-3, 3e-3)],
    "correlated": [(7e-3, 2e-2), (3e-3, 7e-3)],
    "ofdm_headless": [(1.5e-2, 2.1e-2)],
    "own_detector": [(2e-5, 3e-4), (5e-4, 1e-2)],
}


@pytest.mark.parametrize("path", FLOWGRAPHS, ids=lambda path: path.stem)
def test_compiles_and_runs(path, tmp_path):
    options = yaml.safe_load(path.read_text())["options"]["parameters"]
    program = compiled(path.stem, tmp_path)
    if options["generate_options"] == "qt_gui":
        low_snr, high_snr = bers_in_window(path.stem, tmp_path)
        assert low_snr > 0.05
        assert high_snr < 0.01
        return
    bers = printed_bers(execute(program, tmp_path))
    for value, (low, high) in zip(bers, EXPECTED_BER[path.stem], strict=True):
        assert low <= value <= high


def test_the_headless_script(tmp_path):
    bers = printed_bers(execute([sys.executable, ROOT / "examples/uplink_headless.py"], tmp_path))
    assert bers[:2] == pytest.approx([5.5e-2, 7.2e-3], rel=0.15)


def test_the_flowgraph_decodes_a_recording_as_the_command_does(tmp_path):
    execute([*COMMAND, "record", "capture", "--frames", 20, "--gap", 31], tmp_path)
    execute([*COMMAND, "decode", "capture", "--method=svm", "--out", "expected.npy"], tmp_path)
    assert "20 frames found, 0 dropped" in execute(compiled("decode_recording", tmp_path), tmp_path)
    assert (tmp_path / "indices.u8").read_bytes() == np.load(tmp_path / "expected.npy").tobytes()


def test_two_processes_joined_by_zeromq(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"--address=tcp://127.0.0.1:{probe.getsockname()[1]}"
    with subprocess.Popen([*compiled("front_end", tmp_path), address], cwd=tmp_path) as front_end:
        try:
            (value,) = printed_bers(execute([*compiled("back_end", tmp_path), address], tmp_path))
        finally:
            front_end.kill()
    assert 1.5e-3 < value < 3e-3
