"""The Companion descriptions agree with the Python blocks."""

import inspect

import pytest

from gr_onebit import Waveform, blocks
from gr_onebit.receivers.registry import DETECTORS, ESTIMATORS, FLAT, OFDM
from tests.examples.editing import canvas, errors, read_yaml, run_code
from tests.support import ROOT

NAMES = [name for name in blocks.__all__ if name.islower() and name != "frame_block"]
NAMES.remove("message_window")  # it needs a screen, and is run in the chat example
BAD_VALUES = {"antennas": 1025, "users": 65, "pilot_length": 1, "frame_length": 2, "threads": 0}
BAD_VALUES |= {"constellation": "7qam", "method": "magic", "gamma": 0.5, "snr_db": -999}
BAD_VALUES |= {"subcarriers": 8193, "cp_length": 257, "refinements": -1, "data_symbols": 0}
BAD_VALUES |= {"bits": 5, "step": 0}


def description(name):
    return read_yaml(ROOT / "grc" / f"onebit_{name}.block.yml")


def beside_a_waveform(name, parameters, kind="flat"):
    """The block uses the waveform only if its parameters, or their defaults, name it."""
    waveform = ("variable_onebit_waveform", {"type": kind})
    return canvas(waveform=waveform, block=(f"onebit_{name}", parameters))


def refusal(name, parameters, kind="flat"):
    return errors(beside_a_waveform(name, parameters, kind).get_block("block"))


@pytest.mark.parametrize("name", NAMES)
def test_the_template_makes_the_block_and_its_callbacks_exist(name):
    flowgraph = beside_a_waveform(name, {})
    assert errors(flowgraph.get_block("block")) == ""
    assert isinstance(run_code(flowgraph).block, getattr(blocks, name))
    assert "Reads" in description(name)["documentation"]


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("channel_estimator", ESTIMATORS[FLAT] + ESTIMATORS[OFDM]),
        ("detector", DETECTORS[FLAT] + DETECTORS[OFDM]),
        ("receiver", ESTIMATORS[FLAT] + DETECTORS[FLAT] + ESTIMATORS[OFDM] + DETECTORS[OFDM]),
        ("ofdm_channel_estimator", ESTIMATORS[OFDM]),
        ("ofdm_detector", DETECTORS[OFDM]),
        ("ofdm_receiver", ESTIMATORS[OFDM] + DETECTORS[OFDM]),
    ],
)
def test_every_method_is_offered(name, methods):
    block = description(name)
    (offered,) = (p["options"] for p in block["parameters"] if p["id"] == "method")
    methods = [*methods, "turbo"] if name.endswith("receiver") else methods
    assert set(map(eval, offered)) == set(methods)
    for each in methods:
        kind = "ofdm" if name.startswith("ofdm") or each == "rzf" else "flat"
        assert refusal(name, {"method": repr(each), "waveform": "waveform"}, kind) == ""
        if name.startswith("ofdm") or kind == "flat":
            assert refusal(name, {"method": repr(each)}) == ""


@pytest.mark.parametrize("name", NAMES)
def test_asserts_refuse_what_the_constructor_refuses(name):
    make = getattr(blocks, name)
    for key in BAD_VALUES.keys() & inspect.signature(make).parameters.keys():
        values = {key: repr(BAD_VALUES[key])}
        needs = {"waveform": Waveform.flat()} if name == "base_station" else {}
        if name == "frame_sync" and key in ("subcarriers", "cp_length"):
            values |= {"waveform": "ofdm", "frame_length": "2720"}
            needs = {"subcarriers": 256, "frame_length": 2720}
        assert "Assertion" in refusal(name, values), key
        with pytest.raises(ValueError, match="got"):
            make(**{**needs, key: BAD_VALUES[key]})


@pytest.mark.parametrize(
    ("model", "flat"), [("rician", True), ("sparse", True), ("rayleigh", False)]
)
def test_the_channel_gets_only_the_settings_of_its_model(model, flat):
    """A line of sight alone, or one ray, is equally strong at all antennas."""
    flowgraph = beside_a_waveform(
        "uplink_channel", {"model": model, "rician_k_db": "200", "rays": "1"}
    )
    amplitudes = abs(run_code(flowgraph).block._air.begin_frame(0, 0))
    assert (amplitudes.std(axis=1).max() < 1e-5) == flat


@pytest.mark.parametrize("path", sorted(ROOT.glob("grc/*.yml")), ids=lambda path: path.name)
def test_the_documentation_tab_explains_every_setting(path):
    block = read_yaml(path)
    labels = [parameter["label"] for parameter in block["parameters"]]
    assert [label for label in labels if f"\n{label}: " not in block["documentation"]] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("grc/onebit_*.yml")), ids=lambda path: path.name)
def test_every_block_has_a_qa_file(path):
    assert (
        ROOT / "tests/blocks" / f"qa_{read_yaml(path)['id'].removeprefix('onebit_')}.py"
    ).exists()


@pytest.mark.parametrize("name", ["receiver", "ofdm_receiver", "base_station", "quantizer"])
def test_each_antennas_bits_can_be_typed(name):
    typed = {"antennas": "8"} | ({} if name == "quantizer" else {"method": "'lmmse'"})
    flowgraph = beside_a_waveform(name, typed | {"bits": "[3, None] + [1] * 6"})
    assert errors(flowgraph.get_block("block")) == ""
    assert isinstance(run_code(flowgraph).block, getattr(blocks, name))
    assert "Assertion" in refusal(name, typed | {"bits": "[3, 1]"})


@pytest.mark.parametrize("name", ["receiver", "ofdm_receiver", "base_station"])
def test_ones_own_receiver_can_be_typed_as_the_method(name):
    typed = {"method": "Method(receiver=lambda frame, waveform: 0)", "bits": "2"}
    flowgraph = canvas(
        names=("import", {"imports": "from gr_onebit.experiments import Method"}),
        waveform=("variable_onebit_waveform", {}),
        block=(f"onebit_{name}", typed),
    )
    assert errors(flowgraph.get_block("block")) == ""
    assert isinstance(run_code(flowgraph).block, getattr(blocks, name))
