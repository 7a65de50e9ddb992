"""The examples that send random data are generated and run."""

import itertools
import json
import shutil
import sys

import numpy as np
import pytest

from tests.examples.editing import edit_waveform, opened
from tests.examples.running import bers_in_window, compiled, execute, in_window, printed_bers
from tests.support import COMMAND, ROOT

# For each example without a window, the range of every BER that it prints.
EXPECTED_BER = {
    "coded": [(1e-2, 5e-2), (0, 2e-3)],
    "joint": [(5e-3, 9e-3), (1.5e-3, 3e-3)],
    "own_detector": [(2e-5, 3e-4), (3e-4, 1e-2)],
}
WITH_PLOTS = ["uplink", "ofdm"]
OWN_TESTS = ["decode_recording", "chat", "files", "base_station", "interferer", "udp"]
OWN_TESTS += ["radio_transmitter", "radio_receiver"]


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
    wait_until(lambda: "csi" in top.tags.widget().text())
    top.stop(); top.wait()
    colours = [plot.line_color(user) for user in range(8)]
    texts = label.text(), top.tags.widget().text()
    print(json.dumps([meter.ber(), meter.bits() / meter.frames_processed, colours, *texts]))
"""
FLAT_CHANGES = {"pilots": "'dft'", "pilot_length": "64", "frame_length": "364"}
OFDM_CHANGES = {"subcarriers": "512", "data_symbols": "1"}
OFDM_CHANGES |= {"ofdm_pilots": "gr_onebit.make_pilots(8, 512)"}


@pytest.mark.parametrize(
    ("name", "changes", "data_length"),
    [("uplink", FLAT_CHANGES, 300), ("ofdm", OFDM_CHANGES, 512)],
    ids=WITH_PLOTS,
)
def test_16qam_with_8_users_takes_only_the_waveform_block(name, changes, data_length, tmp_path):
    edit_waveform(name, tmp_path, {"constellation": "'16qam'", "users": "8", **changes})
    compiled(name, tmp_path, tmp_path)
    ber, bits_a_frame, colours, text, tags = json.loads(in_window(name, tmp_path, LOOK))
    assert bits_a_frame == data_length * 8 * 4
    assert ber < 0.05  # a block with an old setting would get half of the bits wrong
    assert len(set(colours)) == 8
    assert text.startswith("Bit error rate")
    assert f"<td>packet_len</td><td>{data_length}</td>" in tags
    assert "<td>csi</td>" in tags


@pytest.mark.parametrize(
    ("name", "chain", "ber_at_0_db"),
    [
        ("uplink", ["quantizer", "channel_estimator", "detector"], 7.2e-3),
        ("ofdm", ["quantizer", "ofdm_cp_remover", "channel_estimator", "detector"], 1.8e-2),
    ],
)
def test_the_papers_chain_is_on_the_canvas_and_in_a_script(name, chain, ber_at_0_db, tmp_path):
    flowgraph = opened(ROOT / "examples" / f"{name}.grc")
    wires = {(wire.source_block.key, wire.sink_block.key) for wire in flowgraph.connections}
    assert set(itertools.pairwise(f"onebit_{block}" for block in chain)) <= wires
    methods = [b.params["method"].get_evaluated() for b in flowgraph.blocks if "method" in b.params]
    assert methods == ["svm", "svm"]
    printed = execute([sys.executable, ROOT / "examples" / f"{name}_headless.py"], tmp_path)
    assert printed_bers(printed)[1] == pytest.approx(ber_at_0_db, rel=0.15)


RAISE_THE_INTERFERER = """
def before_start(top): top.pace.set_sample_rate(20e3)
def use(top):
    meters = top.svm_meter, top.turbo_meter
    for power_db in (-20, 12):
        top.set_interferer_db(power_db)
        made = top.awgn.nitems_written(0) // top.waveform.frame_samples + 2
        wait_until(lambda: min(top.svm.frames_processed, top.turbo.frames_processed) > made)
        [meter.reset() for meter in meters]
        wait_until(lambda: min(meter.bits() for meter in meters) > 25_000)
        print("BER", meters[0].ber(), "BER", meters[1].ber())
"""


def test_the_interferer_stops_the_svm_and_not_turbo(tmp_path):
    compiled("interferer", tmp_path)
    *quiet, svm, turbo = printed_bers(in_window("interferer", tmp_path, RAISE_THE_INTERFERER))
    assert max(quiet) < 2e-3
    assert svm > 0.05
    assert turbo < svm / 4


def test_a_recording_is_decoded_by_its_own_waveform_as_the_command_does(tmp_path):
    link = "--subcarriers 64 --users 2 --constellation 16qam --antennas 12 --bits 2".split()
    execute([*COMMAND, "record", "own", "--frames", 5, "--gap", 31, *link], tmp_path)
    execute([*COMMAND, "decode", "own", "--method=turbo", "--out", "expected.npy"], tmp_path)
    program = [*compiled("decode_recording", tmp_path), "--recording", "own.sigmf-data"]
    assert "5 frames found, 0 dropped" in execute(program, tmp_path, quiet=True)
    assert (tmp_path / "indices.u8").read_bytes() == np.load(tmp_path / "expected.npy").tobytes()
    with pytest.raises(AssertionError, match="file of complex floats"):
        execute([*program[:-1], "own.sigmf-meta"], tmp_path)
