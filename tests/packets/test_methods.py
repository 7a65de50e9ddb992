"""The paper's receiver, and any other, delivers messages and files."""

import numpy as np
import pmt
import pytest
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.blocks.stream.pdus import MessagePdus, make_pdu
from gr_onebit.cli import main
from gr_onebit.experiments.method import parse_method
from tests.blocks.messages import listen, received
from tests.blocks.streams import run, source
from tests.radio_link import front_end, gaussian, through_paths

FILES = [bytes(300), b"To whom it may concern.\n" * 5]  # the second user falls silent
WAVEFORMS = {"flat": ob.Waveform.flat(users=2), "OFDM": ob.Waveform.ofdm(2, 64, 8, 8, 9)}


def on_the_air(rng, waveform):
    terminals = [ob.Terminal(waveform, user) for user in range(2)]
    streams = [each.send(data) / each.gain for each, data in zip(terminals, FILES, strict=True)]
    sent = np.column_stack([np.pad(each, (40, len(streams[0]) - len(each))) for each in streams])
    flat = waveform is WAVEFORMS["flat"]
    air = sent @ gaussian(rng, 2, 16) if flat else through_paths(rng, sent, 16)[0]
    return front_end(rng, air, 5)


@pytest.mark.parametrize("method", ["svm", "svm:0", "svm:1"])
@pytest.mark.parametrize("kind", WAVEFORMS)
def test_the_papers_receiver_delivers_files(rng, kind, method, tmp_path, monkeypatch, capsys):
    waveform = WAVEFORMS[kind]
    samples, expected = on_the_air(rng, waveform), list(enumerate(FILES))

    station = ob.BaseStation(waveform, 16, method=method)
    assert sorted(message[:2] for message in station.receive(samples)) == expected
    assert station.packets_lost.tolist() == [0, 0]

    top, block = gr.top_block(), blocks.base_station(waveform, 16, threads=2, method=method)
    top.connect(source(samples), block)
    debug = listen(top, block)
    run(top)
    assert sorted(received(debug)) == expected

    monkeypatch.chdir(tmp_path)
    samples.astype("c8").tofile("raw")
    waveform.save("w.json")
    words = f"decode raw --antennas 16 --waveform w.json --payloads . --quiet --method {method}"
    assert main(words.split()) == 0
    assert [(tmp_path / f"user{user}.bin").read_bytes() for user in range(2)] == FILES
    assert "method: svm estimator, svm detector" in capsys.readouterr().out


MINE = """
import numpy as np
import gr_onebit as ob

def whole(frame, waveform, bits):
    return ob.Receiver(waveform, frame.shape[1], bits=bits).receive(frame).llr

def matched(signs, channel, constellation):
    soft = signs @ channel.conj() / len(channel)
    return 4 * np.stack([soft.imag, soft.real], axis=-1)
"""


@pytest.mark.parametrize("text", ["receiver=ours.whole", "ours.matched"])
def test_ones_own_llrs_deliver_files(rng, text, tmp_path, monkeypatch):
    waveform, expected = WAVEFORMS["flat"], list(enumerate(FILES))
    (tmp_path / "ours.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    samples, method = on_the_air(rng, waveform), parse_method(text)[0]

    top, block = gr.top_block(), blocks.base_station(waveform, 16, threads=2, method=method)
    top.connect(source(samples), block)
    debug = listen(top, block)
    run(top)
    assert sorted(received(debug)) == expected

    samples.astype("c8").tofile("raw")
    waveform.save("w.json")
    words = "decode raw --antennas 16 --waveform w.json --payloads . --quiet --bits 2 --method"
    assert main([*words.split(), text]) == 0
    assert [(tmp_path / f"user{user}.bin").read_bytes() for user in range(2)] == FILES


@pytest.mark.parametrize("data", [b"", b"\0", bytes(range(256)) * 300], ids=len)
def test_a_pdu_from_the_wire_format_equals_one_built_by_pmt(data):
    made = MessagePdus()(ob.Message(63, data, -3.5, 1e-4))
    assert pmt.equal(made, make_pdu({"user": 63, "snr_db": -3.5, "frequency_offset": 1e-4}, data))
    assert pmt.is_dict(pmt.car(made))
