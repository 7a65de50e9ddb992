"""Blocks that disagree name the setting; differences that do no harm are let through."""

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import Waveform, blocks
from tests.blocks.streams import run, through

ANTENNAS = 16


def flat(**changes):
    return Waveform.flat(**{"users": 2, "frame_length": 60, **changes})


def ofdm(**changes):
    usual = {"subcarriers": 32, "cp_length": 4, "taps": 2, "data_symbols": 2}
    return Waveform.ofdm(**{**usual, **changes})


def sender(waveform, frames=3, seed=0):
    source = blocks.index_source(waveform, frames=frames, seed=seed)
    return [source, blocks.transmitter(waveform=waveform)]


def errors(sent, *chain, frames=3):
    """Runs a link, and gives the message of each block in `chain` that failed."""
    top, channel = gr.top_block(), blocks.uplink_channel(antennas=ANTENNAS, waveform=sent)
    sink = stock.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
    top.connect(*sender(sent, frames), channel, *chain, sink)
    run(top)
    return [str(block.error) for block in chain if getattr(block, "error", None)]


def made(name, waveform):
    return getattr(blocks, name)(ANTENNAS, waveform=waveform)


ONE_PILOT_TURNED = ob.make_pilots(2, 20) * np.where(np.arange(40) == 13, 1j, 1).reshape(20, 2)
OF_THE_PILOTS = [
    (flat, {"users": 3}, "users: the transmitter has 2, and this block 3"),
    (flat, {"users": 1}, "users: the transmitter has 2, and this block 1"),
    (flat, {"pilot_length": 24}, "pilot_length: the transmitter has 20, and this block 24"),
    (flat, {"pilots": ONE_PILOT_TURNED}, "pilots: "),
    (flat, {"pilots": ob.make_pilots(2, 20)[:, ::-1]}, "pilots: "),
    (flat, {"frame_length": 70}, "frame_length: the transmitter has 60, and this block 70"),
    (ofdm, {"subcarriers": 64}, "subcarriers: "),
    (ofdm, {"cp_length": 8}, "cp_length: the transmitter has 4, and this block 8"),
    (ofdm, {"data_symbols": 3}, "data_symbols: the transmitter has 2, and this block 3"),
    (ofdm, {"pilots": ob.ofdm.make_pilots(2, 32).conj()}, "pilots: "),
]


@pytest.mark.filterwarnings("ignore:with .* pilots")
@pytest.mark.parametrize("block", ["frame_sync", "channel_estimator", "receiver"])
@pytest.mark.parametrize(("kind", "change", "message"), OF_THE_PILOTS)
def test_a_block_that_uses_pilots_ends_an_endless_flowgraph(block, kind, change, message):
    (error,) = errors(kind(), made(block, kind(**change)), frames=None)
    assert error.startswith(message)


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        (flat, {"constellation": "16qam"}, "constellation: the transmitter has qpsk, and this"),
        (flat, {"constellation": ob.Constellation().points[::-1]}, "constellation: "),
        (flat, {"frame_length": 70}, "data_length: the transmitter has 40, and this block 50"),
        (ofdm, {"users": 1}, "users: the channel estimator has 2"),
        (ofdm, {"users": 4}, "users: the channel estimator has 2, and this block 4"),
        (ofdm, {"occupied_carriers": range(-16, 16)}, "occupied_carriers: "),
    ],
)
def test_a_detector_names_the_setting(kind, change, message):
    (error,) = errors(kind(), made("channel_estimator", kind()), made("detector", kind(**change)))
    assert error.startswith(message)


@pytest.mark.parametrize(
    ("chain", "name"),
    [
        (lambda: [blocks.receiver(ANTENNAS, 2, constellation="8psk")], "constellation"),
        (lambda: [blocks.receiver(ANTENNAS, 2, pilots="dft")], "pilots"),
        (lambda: [blocks.ofdm_receiver(ANTENNAS, 2)], "waveform"),
        (lambda: [blocks.frame_sync(ANTENNAS, 2)], "frame_length"),
        (lambda: [made("receiver", flat()), blocks.error_meter(ANTENNAS, 2, "bpsk")], "constell"),
        (lambda: [made("receiver", flat()), made("error_meter", flat(frame_length=50))], "data_l"),
    ],
)
def test_loose_blocks_and_the_meter_check_too(chain, name):
    (error,) = errors(flat(), *chain())
    assert error.startswith(name)


def test_the_meter_needs_the_truth_of_all_its_users():
    chain = [blocks.receiver(ANTENNAS, 3, pilots="dft"), blocks.error_meter(ANTENNAS, 3)]
    assert errors(flat(pilots="dft"), *chain) == ["users: the transmitter has 2, and this block 3"]
    assert chain[0].frames_processed


def test_a_transmitter_checks_its_source():
    top, block = gr.top_block(), blocks.transmitter(waveform=flat(constellation="16qam"))
    top.connect(blocks.index_source(flat()), block, stock.null_sink(16))
    run(top)
    assert str(block.error) == "constellation: the index source has qpsk, and this block 16qam"


def test_without_a_transmitter_the_receiver_is_checked_against_frame_sync():
    chain = [made("frame_sync", flat()), made("receiver", flat(pilots="dft"))]
    (error,) = errors(flat(), stock.tag_gate(8 * ANTENNAS), *chain)
    assert error == "pilots: the frame sync has other ones than this block"


@pytest.mark.parametrize(
    "chain",
    [
        lambda: [made("receiver", ofdm(taps=4))],
        lambda: [made("frame_sync", ofdm(constellation="8psk")), made("receiver", ofdm())],
        lambda: [made("channel_estimator", ofdm(constellation="8psk")), made("detector", ofdm())],
        lambda: [made("ofdm_cp_remover", ofdm()), made("receiver", ofdm(cp_length=9))],
        lambda: [made("ofdm_cp_remover", ofdm()), blocks.ofdm_receiver(ANTENNAS, 2, 32, 0, 1)],
        lambda: [blocks.ofdm_receiver(ANTENNAS, 2, 32, 4, 2, 1.0001 * ob.ofdm.make_pilots(2, 32))],
    ],
)
def test_what_would_not_spoil_the_result_does_not_count(chain):
    meter = made("error_meter", ofdm())
    assert errors(ofdm(), *chain(), meter) == []
    assert meter.bits() == 3 * 64 * 2 * 2
    assert meter.ber() < 0.02


def received_from(transmitters, receiver):
    """One-user transmitters, each with the given pilots, on the air together."""
    users = len(transmitters)
    top, joined = gr.top_block(), stock.streams_to_vector(8, users)
    for user, pilots in enumerate(transmitters):
        top.connect(*sender(flat(users=1, pilots=pilots[:, None]), seed=user), (joined, user))
    sink = stock.null_sink(receiver.output_signature().sizeof_stream_item(0))
    top.connect(joined, blocks.uplink_channel(users, ANTENNAS), receiver, sink)
    run(top)
    return receiver.frames_processed, receiver.error and str(receiver.error).split(":")[0]


def test_several_transmitters_may_each_serve_some_users():
    pilots, stranger = list(ob.make_pilots(2, 20).T), ob.make_pilots(1, 20)[:, 0]
    assert received_from(pilots, made("receiver", flat())) == (3, None)
    assert received_from(pilots[1:], made("receiver", flat())) == (3, None)
    assert received_from([*pilots, stranger], made("receiver", flat())) == (3, None)
    assert received_from([pilots[0], stranger], made("receiver", flat())) == (0, "users")


def test_frames_can_be_found_by_the_pilots_of_one_user():
    sent = flat(pilot_length=40)
    block = blocks.frame_sync(ANTENNAS, 1, 40, 60, ob.make_pilots(2, 40)[:, :1])
    assert errors(sent, block) == []


@pytest.mark.parametrize("value", ["chirp", "[1]", '{"version": 99, "users": 1}', 7])
def test_anothers_tag_of_the_same_key_is_passed_on(value):
    block = blocks.ofdm_cp_remover(1, 4, 1)
    tags = [(0, "packet_len", 5), (0, "waveform", value)]
    assert through([block], np.ones((5, 1), "c8"), tags)[0].tagged("waveform") == [(0, value)]


def test_a_tag_gate_turns_the_check_off():
    gate, block = stock.tag_gate(8 * ANTENNAS), made("receiver", flat(pilots="dft"))
    gate.set_single_key("waveform")
    assert errors(flat(), gate, block) == []
    assert block.frames_processed + block.frames_dropped == 3


@pytest.mark.parametrize(
    "chain",
    [
        lambda some: [made("receiver", some)],
        lambda some: [made("channel_estimator", some), made("detector", some)],
    ],
)
@pytest.mark.parametrize(
    ("kind", "pilots"), [(flat, ob.make_pilots(2, 20)), (ofdm, ob.ofdm.make_pilots(2, 32))]
)
def test_a_receiver_may_serve_only_some_users(chain, kind, pilots):
    chain = chain(kind(users=1, pilots=pilots[:, :1]))
    assert errors(kind(pilots=pilots), *chain) == []
    assert chain[-1].frames_processed == 3


def test_blocks_with_loose_settings_may_serve_only_some_users():
    pilots = ob.ofdm.make_pilots(2, 32)[:, :1]
    block = blocks.ofdm_receiver(ANTENNAS, 1, 32, 4, 2, pilots, method="svm:2")
    chain = [
        blocks.ofdm_channel_estimator(ANTENNAS, 1, 32, 2, pilots, cp_length=4),
        blocks.ofdm_detector(ANTENNAS, 1, 32),
    ]
    assert errors(ofdm(), block) == errors(ofdm(), *chain) == []
    assert block.frames_processed == chain[-1].frames_processed == 3
