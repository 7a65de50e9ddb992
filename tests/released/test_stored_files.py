"""Files, tags and packets as commit 83c84d4 wrote them. Never edit them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.cli import main
from gr_onebit.experiments import Results
from gr_onebit.recordings import Recording
from tests.blocks.messages import at_antennas
from tests.blocks.streams import through
from tests.released import stored

FILES = Path(__file__).with_name("83c84d4") / "files"
VALUES = json.loads(FILES.with_name("values.json").read_text())
for_each_waveform = pytest.mark.parametrize("name", VALUES["samples"])


@for_each_waveform
def test_waveform_files(name, tmp_path):
    assert ob.Waveform.load(FILES / f"{name}.json") == stored.WAVEFORMS[name]
    stored.WAVEFORMS[name].save(tmp_path / "today.json")
    today, released = (
        path.read_text() for path in (tmp_path / "today.json", FILES / f"{name}.json")
    )
    assert json.loads(today) == json.loads(released)


@for_each_waveform
def test_terminals_send_the_same(name):
    waveform, digests = stored.WAVEFORMS[name], VALUES["packets"][name]
    assert {code: stored.packet_digest(waveform, code) for code in digests} == digests
    assert stored.sample_sums(waveform) == pytest.approx(VALUES["samples"][name], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "bits"), [("flat", 1), ("pulsed", 2), ("ofdm", 3), ("grid", 4), ("short", None)]
)
def test_recordings_give_their_messages(name, bits, tmp_path):
    recording = Recording(FILES / name)
    assert (recording.waveform, recording.bits) == (stored.WAVEFORMS[name], bits)
    station = ob.BaseStation(recording.waveform, recording.antennas, bits)
    messages = sorted((each.user, each.data) for each in station.receive(recording.samples()))
    assert messages == list(enumerate(stored.MESSAGES))
    assert not main(["decode", str(FILES / name), "--payloads", str(tmp_path / "out"), "--quiet"])
    assert [path.read_bytes() for path in sorted((tmp_path / "out").iterdir())] == stored.MESSAGES


@pytest.mark.parametrize("bits", [1, 2, 3, 4])
def test_the_packed_form(bits):
    packed = np.frombuffer(bytes.fromhex(VALUES["packed"][str(bits)]), np.uint8).reshape(16, -1)
    np.testing.assert_array_equal(ob.unpack(packed, 3, bits), stored.levels(bits))
    np.testing.assert_array_equal(ob.pack(stored.levels(bits), bits), packed)


@pytest.mark.parametrize("name", VALUES["sweeps"])
def test_an_unfinished_sweep_opens_and_goes_on(name, tmp_path):
    released = VALUES["sweeps"][name]
    assert str(Results.load(FILES / name)) == released["table"]
    rows = stored.run_sweep(shutil.copy(FILES / name, tmp_path)).rows
    assert [row["errors"] for row in rows] == pytest.approx(released["errors"], abs=2)


@for_each_waveform
def test_the_waveform_tag_is_written_as_before(name):
    assert stored.waveform_tag(stored.WAVEFORMS[name]) == VALUES["tags"][name]


def test_a_stored_waveform_tag_is_heeded(rng):
    waveform = stored.WAVEFORMS["flat"]
    sent = rng.integers(4, size=(waveform.data_length, 2), dtype=np.uint8)
    frame = at_antennas(waveform.modulate(sent))

    def received(tag):
        block = blocks.receiver(16, waveform=waveform)
        tags = [(0, "packet_len", len(frame)), (0, "waveform", json.dumps(tag))]
        return block, through([block], frame, tags)[0].items

    np.testing.assert_array_equal(received(VALUES["tags"]["flat"])[1], sent)
    assert "frame_length: the transmitter has 80" in str(received(VALUES["tags"]["short"])[0].error)
