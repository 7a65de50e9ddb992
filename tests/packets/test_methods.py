"""The paper's receiver, and any other that gives LLRs, delivers messages and files."""

import numpy as np
import pmt
import pytest
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.blocks.stream.pdus import MessagePdus, make_pdu
from gr_onebit.cli import main
from tests.blocks.messages import listen, received
from tests.blocks.streams import run, source
from tests.radio_link import front_end, gaussian, through_paths
from tests.support import assert_refused, command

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


def decides(signs, channel, constellation):
    return constellation.nearest(signs @ channel.conj())


def test_a_method_without_llrs_is_refused_by_name(rng, tmp_path):
    waveform = WAVEFORMS["flat"]
    for make in ob.BaseStation, blocks.base_station:
        with pytest.raises(ValueError, match="method: decides gives no LLRs"):
            make(waveform, 16, method=decides)
    (tmp_path / "mine.py").write_text("def decides(signs, channel, constellation): ...")
    on_the_air(rng, waveform).astype("c8").tofile(tmp_path / "raw")
    waveform.save(tmp_path / "w.json")
    words = (
        "decode raw --antennas 16 --waveform w.json --payloads got --quiet --method mine.decides"
    )
    assert_refused(command(*words.split(), cwd=tmp_path), "decides gives no LLRs")


@pytest.mark.parametrize("data", [b"", b"\0", bytes(range(256)) * 300], ids=len)
def test_a_pdu_from_the_wire_format_equals_one_built_by_pmt(data):
    made = MessagePdus()(ob.Message(63, data, -3.5, 1e-4))
    assert pmt.equal(made, make_pdu({"user": 63, "snr_db": -3.5, "frequency_offset": 1e-4}, data))
    assert pmt.is_dict(pmt.car(made))
