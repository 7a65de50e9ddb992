"""The Waveform variable block, and the blocks that take it."""

import numpy as np
import pytest
from gnuradio import digital

import gr_onebit as ob
from gr_onebit import blocks
from tests.examples.editing import canvas, errors, run_code, shown

WAVEFORM = "variable_onebit_waveform"
LOOSE = {"users", "pilot_length", "frame_length", "constellation", "pilots", "subcarriers"}
LOOSE |= {"cp_length", "taps", "data_symbols", "occupied_carriers"}
FOR_OFDM = ["ofdm_transmitter", "ofdm_receiver", "ofdm_channel_estimator", "ofdm_detector"]
FOR_OFDM += ["ofdm_cp_remover"]
FOR_ANY = ["transmitter", "receiver", "channel_estimator", "detector", "frame_sync", "error_meter"]
FOR_ANY += ["uplink_channel", "index_source"]

GRID = {"grid_pilots": [[[1]] * 8, [[0]] * 8], "grid_data": [[False] * 8, [True] * 8]}
ALLOCATOR = {
    "fft_len": 8,
    "allocator_carriers": ([-2, -1, 1],),
    "pilot_carriers": ([2],),
    "pilot_symbols": ([-1],),
    "sync_words": [[[1, 1, 1, -1, 1, -1, 1, 1]]],
    "data_symbols": 3,
}
# For each type: the library's function, and every setting of the dialog in that function's order.
TYPES = {
    "flat": (
        ob.Waveform.flat,
        {"users": 3, "pilot_length": 12, "frame_length": 99}
        | {"constellation": "8psk", "pilots": "dft", "samples_per_symbol": 3, "rolloff": 0.5},
    ),
    "ofdm": (
        ob.Waveform.ofdm,
        {"users": 1, "subcarriers": 8, "cp_length": 3, "taps": 2, "data_symbols": 5}
        | {"occupied_carriers": [-2, -1, 1, 2], "constellation": "16qam"}
        | {"ofdm_pilots": [[0], [1], [-1], [0], [0], [0], [1], [1]], "aligned": True},
    ),
    "grid": (ob.Waveform.grid, GRID | {"cp_length": (3, 2), "taps": 2, "constellation": "bpsk"}),
    "allocator": (
        ob.Waveform.from_allocator,
        ALLOCATOR
        | {"cp_length": 4, "taps": 2, "constellation": "bpsk", "output_is_shifted": False},
    ),
}


def assert_makes(flowgraph, expected):
    """While editing, and in the generated code."""
    assert errors(flowgraph.get_block("waveform")) == ""
    assert flowgraph.namespace["waveform"] == expected
    assert run_code(flowgraph).waveform == expected


@pytest.mark.parametrize("kind", TYPES)
def test_each_type_shows_its_own_settings_and_makes_the_librarys_waveform(kind):
    make, settings = TYPES[kind]
    texts = {key: repr(value) for key, value in settings.items()}
    flowgraph = canvas(waveform=(WAVEFORM, {"type": kind, **texts}))
    assert set(shown(flowgraph.get_block("waveform"))) == {"id", "type", "comment", *settings}
    assert_makes(flowgraph, make(*settings.values()))


def test_unaligned_users_have_no_choice_of_pilots():
    flowgraph = canvas(
        waveform=(WAVEFORM, {"type": "ofdm", "aligned": "False", "ofdm_pilots": "1"})
    )
    assert "ofdm_pilots" not in shown(flowgraph.get_block("waveform"))
    assert_makes(flowgraph, ob.Waveform.ofdm(4, aligned=False))


@pytest.mark.parametrize("name", ["my frame.json", 'it\'s "é" ${1} \\n.json', "'); exit('"])
def test_a_file_name_stays_text(name, tmp_path):
    saved = ob.Waveform.ofdm(users=3)
    saved.save(tmp_path / name)
    flowgraph = canvas(waveform=(WAVEFORM, {"type": "file", "file": str(tmp_path / name)}))
    assert shown(flowgraph.get_block("waveform")) == ["id", "type", "file", "comment"]
    assert_makes(flowgraph, saved)


def test_it_takes_a_constellation_object_and_variables_can_follow_it():
    flowgraph = canvas(
        users=("variable", {"value": "waveform.users"}),
        waveform=(WAVEFORM, {"constellation": "stock", "users": "3", "pilots": ""}),
        stock=("variable_constellation", {"type": "16qam"}),
    )
    assert_makes(flowgraph, ob.Waveform.flat(3, constellation=digital.constellation_16qam()))
    assert run_code(flowgraph).users == 3


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"frame_length": "20"}, "frame_length: got 20"),
        ({"constellation": "'7qam'"}, "7qam"),
        ({"type": "ofdm", "cp_length": "2"}, "cp_length"),
        ({"type": "grid"}, "pilots: got"),
        ({"type": "allocator"}, "sync_words: got"),
        ({"type": "file", "file": "nowhere.json"}, "nowhere.json"),
    ],
)
def test_errors_show_before_the_flowgraph_runs(settings, named):
    message = errors(canvas(waveform=(WAVEFORM, settings)).get_block("waveform"))
    assert named in message.partition("cannot be evaluated:")[2]


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, "flat") for name in FOR_ANY] + [(name, "ofdm") for name in FOR_ANY + FOR_OFDM],
)
def test_blocks_follow_the_waveform_whatever_their_hidden_settings_hold(name, kind):
    key = "waveform_variable" if name == "frame_sync" else "waveform"
    replaced = {"users"} if name == "uplink_channel" else LOOSE
    settings = {key: "link", "ports": "3", **dict.fromkeys(replaced, "a_deleted_variable")}
    flowgraph = canvas(
        link=(WAVEFORM, {"type": kind, "users": "3", "constellation": "'16qam'"}),
        block=(f"onebit_{name}", settings),
    )
    block, made = flowgraph.get_block("block"), run_code(flowgraph).block
    assert errors(block) == ""
    assert next(each for each in shown(block) if block.params[each].category == "General") == key
    assert not replaced & set(shown(block))
    assert isinstance(made, getattr(blocks, name))
    for ports, signature in ((block.sinks, made.in_sig()), (block.sources, made.out_sig())):
        lengths = [np.prod(np.dtype(each).shape) for each in signature or []]
        assert [port.vlen for port in ports] == lengths


@pytest.mark.parametrize(
    ("name", "kind", "settings", "named"),
    [
        ("receiver", "flat", {"waveform": "'flat'"}, "gr_onebit.Waveform"),
        ("receiver", "flat", {"antennas": "3"}, "<= antennas"),
        ("receiver", "flat", {"method": "'rzf'"}, "Method must be a known one that suits"),
        ("detector", "ofdm", {"method": "'ml'"}, "Method must suit"),
        (
            "channel_estimator",
            "ofdm",
            {"method": "'soft_svm'"},
            "Method must suit",
        ),
        ("uplink_channel", "flat", {"powers_db": "[0, 0]", "users": "2"}, "powers_db"),
        ("index_source", "flat", {"frames": "-1"}, "frames"),
    ],
)
def test_a_block_that_does_not_suit_its_waveform_says_so(name, kind, settings, named):
    flowgraph = canvas(
        waveform=(WAVEFORM, {"type": kind}),
        block=(f"onebit_{name}", {"waveform": "waveform", **settings}),
    )
    assert named in errors(flowgraph.get_block("block"))
