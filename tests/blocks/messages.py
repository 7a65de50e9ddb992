"""Running terminals and base stations, with messages as bytes."""

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.streams import run

SMALL = ob.Waveform.flat(users=2, frame_length=300)


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def post(block, *messages):
    target, port = block.to_basic_block(), pmt.intern("pdus")
    for message in messages:
        target._post(port, pdu(message) if isinstance(message, bytes) else message)


def stored(debug):
    return [debug.get_message(place) for place in range(debug.num_messages())]


def received(debug):
    """Each message as (user, bytes)."""
    return [
        (pmt.to_python(pmt.car(each))["user"], bytes(pmt.u8vector_elements(pmt.cdr(each))))
        for each in stored(debug)
    ]


def listen(top, station, port="pdus"):
    debug = stock.message_debug()
    top.msg_connect(station, port, debug, "store")
    return debug


def sent(waveform, messages, **options):
    """What terminals put out, (samples, users), for each user's list of messages."""
    top, sinks = gr.top_block(), [stock.vector_sink_c() for _ in messages]
    for user, own in enumerate(messages):
        terminal = blocks.terminal(waveform, user, end_when_sent=True, **options)
        top.connect(terminal, sinks[user])
        post(terminal, *own)
    run(top)
    return np.array([sink.data() for sink in sinks], np.complex64).T


def at_antennas(streams, antennas=16):
    """Through a fixed channel, at about 15 dB."""
    rng = np.random.default_rng(1)
    channel = rng.normal(size=(streams.shape[1], 2 * antennas)).view(complex)
    noise = rng.normal(size=(len(streams), 2 * antennas)).view(complex)
    return (streams @ channel + 0.18 * np.abs(streams).max() * noise).astype(np.complex64)


def uplink(terminals, waveform=SMALL, snr_db=10, rate=1e9):
    """A top block with the emulated uplink behind the terminals; its base station; its listener."""
    top, users = gr.top_block(), stock.streams_to_vector(gr.sizeof_gr_complex, len(terminals))
    for port, terminal in enumerate(terminals):
        top.connect(terminal, (users, port))
    station = blocks.base_station(waveform, 16)
    channel = blocks.uplink_channel(antennas=16, waveform=waveform)
    pace = stock.throttle(gr.sizeof_gr_complex * len(terminals), rate)
    top.connect(users, pace, channel, blocks.awgn(16, snr_db), station)
    return top, station, listen(top, station)
