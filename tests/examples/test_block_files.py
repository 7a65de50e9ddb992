"""The Companion descriptions agree with the Python blocks."""

import inspect

import pytest
import yaml
from mako.template import Template

import gr_onebit
from gr_onebit import blocks
from gr_onebit.receivers.flat import methods as flat
from gr_onebit.receivers.ofdm import methods as ofdm
from tests.support import ROOT

NAMES = [name for name in blocks.__all__ if name.islower() and name != "frame_block"]
BAD_VALUES = {"antennas": 1025, "users": 65, "pilot_length": 1, "frame_length": 2, "threads": 0}
BAD_VALUES |= {"constellation": "7qam", "method": "magic", "gamma": 0.5, "snr_db": -999}
BAD_VALUES |= {"subcarriers": 8193, "cp_length": 257, "refinements": -1, "data_symbols": 0}


def description(name):
    return yaml.safe_load((ROOT / "grc" / f"onebit_{name}.block.yml").read_text())


def defaults(block):
    """Each parameter's text, as templates see it, and its value, as asserts do."""
    texts, values = {}, {}
    for parameter in block["parameters"]:
        key, default, kind = parameter["id"], parameter["default"], parameter["dtype"]
        texts[key] = repr(default) if kind in ("string", "file_open") else default
        values[key] = default if kind == "enum" else eval(texts[key])
    return texts, values


def asserts_hold(block, values):
    return all(eval(rule[2:-1], dict(values)) for rule in block["asserts"])


@pytest.mark.parametrize("name", NAMES)
def test_the_template_makes_the_block_and_its_callbacks_exist(name):
    block = description(name)
    texts, values = defaults(block)
    assert asserts_hold(block, values)
    made = eval(Template(block["templates"]["make"]).render(**texts), {"gr_onebit": gr_onebit})
    assert isinstance(made, getattr(blocks, name))
    for callback in block["templates"].get("callbacks", []):
        eval("made." + Template(callback).render(**texts), {"made": made})
    assert "Reads" in block["documentation"]


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("channel_estimator", flat.ESTIMATORS),
        ("detector", flat.DETECTORS),
        ("receiver", flat.ESTIMATORS | flat.DETECTORS),
        ("ofdm_channel_estimator", ofdm.ESTIMATORS),
        ("ofdm_detector", ofdm.DETECTORS),
        ("ofdm_receiver", ofdm.ESTIMATORS | ofdm.DETECTORS),
    ],
)
def test_every_method_is_offered(name, methods):
    block = description(name)
    (offered,) = (p["options"] for p in block["parameters"] if p["id"] == "method")
    assert set(map(eval, offered)) == set(methods)
    assert all(asserts_hold(block, {**defaults(block)[1], "method": each}) for each in methods)


@pytest.mark.parametrize("name", NAMES)
def test_asserts_refuse_what_the_constructor_refuses(name):
    block, make = description(name), getattr(blocks, name)
    for key in BAD_VALUES.keys() & inspect.signature(make).parameters.keys():
        values, needs = {**defaults(block)[1], key: BAD_VALUES[key]}, {}
        if name == "frame_sync" and key in ("subcarriers", "cp_length"):
            values |= {"waveform": "ofdm", "frame_length": 2720}
            needs = {"subcarriers": 256, "frame_length": 2720}
        assert not asserts_hold(block, values), key
        with pytest.raises(ValueError, match="got"):
            make(**{**needs, key: BAD_VALUES[key]})
