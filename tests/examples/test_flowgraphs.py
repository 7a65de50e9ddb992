"""The examples that send random data are generated and run."""

import json
import shutil
import sys

import numpy as np
import pytest

from tests.examples.editing import edit_waveform
from tests.examples.running import bers_in_window, compiled, execute, in_window, printed_bers
from tests.support import COMMAND, ROOT

# For each example without a window, the range of every BER that it prints.
EXPECTED_BER = {
    "coded": [(1e-2, 5e-2), (0, 2e-3)],
    "joint": [(5e-3, 9e-3), (1.5e-3, 3e-3)],
    "own_detector": [(2e-5, 3e-4), (3e-4, 1e-2)],
}
WITH_PLOTS = ["uplink", "ofdm"]
OWN_TESTS = ["decode_recording", "chat", "files", "base_station"]


def test_no_example_is_left_out():
    examples = {path.stem for path in ROOT.glob("examples/*.grc")}
    assert examples == {*EXPECTED_BER, *WITH_PLOTS, *OWN_TESTS}


def test_grcc_compiles_them_all(tmp_path):
    examples = sorted(ROOT.glob("examples/*.grc"))
    execute([sys.executable, shutil.which("grcc"), "-o", tmp_path, *examples], tmp_path)
    assert all((tmp_path / f"onebit_{path.stem}.py").is_file() for path in examples)


@pytest.mark.parametrize("name", EXPECTED_BER)
def test_prints_its_error_rates(name, tmp_path):
    bers = printed_bers(execute(compiled(name, tmp_path), tmp_path, quiet=True))
    for value, (low, high) in zip(bers, EXPECTED_BER[name], strict=True):
        assert low <= value <= high


@pytest.mark.parametrize("name", WITH_PLOTS)
def test_the_slider_sets_the_snr_and_closing_is_quiet(name, tmp_path):
    compiled(name, tmp_path)
    low_snr, high_snr = bers_in_window(name, tmp_path)
    assert low_snr > 0.05
    assert high_snr < 0.01


LOOK = """
import json
def before_start(top): top.set_snr_db(15)
def use(top):
    meter, plot, label = top.error_meter, top.soft_symbols.plot, top.errors.widget()
    wait_until(lambda: meter.frames_processed > 4 and "NMSE" in label.text())
    top.stop(); top.wait()
    colours = [plot.line_color(user) for user in range(8)]
    print(json.dumps([meter.ber(), meter.bits() / meter.frames_processed, colours, label.text()]))
"""
FLAT_CHANGES = {"pilots": "'dft'", "pilot_length": "64", "frame_length": "364"}
OFDM_CHANGES = {"subcarriers": "128", "occupied_carriers": "None", "data_symbols": "4"}
OFDM_CHANGES |= {"ofdm_pilots": "gr_onebit.make_pilots(8, 128)"}


@pytest.mark.parametrize(
    ("name", "changes", "data_length"),
    [("uplink", FLAT_CHANGES, 300), ("ofdm", OFDM_CHANGES, 4 * 128)],
    ids=WITH_PLOTS,
)
def test_16qam_with_8_users_takes_only_the_waveform_block(name, changes, data_length, tmp_path):
    edit_waveform(name, tmp_path, {"constellation": "'16qam'", "users": "8", **changes})
    compiled(name, tmp_path, tmp_path)
    ber, bits_a_frame, colours, text = json.loads(in_window(name, tmp_path, LOOK))
    assert bits_a_frame == data_length * 8 * 4
    assert ber < 0.05  # a block with an old setting would get half of the bits wrong
    assert len(set(colours)) == 8
    assert text.startswith("Bit error rate")


def test_the_script(tmp_path):
    bers = printed_bers(execute([sys.executable, ROOT / "examples/uplink_headless.py"], tmp_path))
    assert bers[:2] == pytest.approx([5.5e-2, 7.2e-3], rel=0.15)


def test_a_recording_is_decoded_by_its_own_waveform_as_the_command_does(tmp_path):
    link = "--subcarriers 64 --users 2 --constellation 16qam --antennas 12 --bits 2".split()
    execute([*COMMAND, "record", "own", "--frames", 5, "--gap", 31, *link], tmp_path)
    execute([*COMMAND, "decode", "own", "--method=turbo", "--out", "expected.npy"], tmp_path)
    program = [*compiled("decode_recording", tmp_path), "--recording", "own.sigmf-data"]
    assert "5 frames found, 0 dropped" in execute(program, tmp_path, quiet=True)
    assert (tmp_path / "indices.u8").read_bytes() == np.load(tmp_path / "expected.npy").tobytes()
    with pytest.raises(AssertionError, match="file of complex floats"):
        execute([*program[:-1], "own.sigmf-meta"], tmp_path)
