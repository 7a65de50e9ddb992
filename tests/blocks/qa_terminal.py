import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr, pdu

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.packets import MAX_MESSAGE_BYTES
from tests.blocks.messages import SMALL, post, received, sent, uplink
from tests.blocks.streams import finish, run

FRAME = SMALL.frame_samples


def frames_of(user, *data):
    terminal = ob.Terminal(SMALL, user)
    return np.concatenate([frame for message in data for frame in terminal.frames(message)])


@pytest.mark.parametrize("chunk", [7, 10_000_000])
def test_it_sends_the_librarys_frames_from_the_first_sample_and_then_silence(chunk):
    top, terminal, sink = gr.top_block(), blocks.terminal(SMALL, 1), stock.vector_sink_c()
    data = [bytes(2 * terminal.capacity), b"", bytes(terminal.capacity + 1)]
    top.connect(terminal, stock.head(gr.sizeof_gr_complex, 8 * FRAME), sink)
    post(terminal, *data)
    run(top, chunk)
    np.testing.assert_array_equal(sink.data(), np.pad(frames_of(1, *data), (0, 3 * FRAME)))
    starts = [tag.offset for tag in sink.tags() if str(tag.key) == "packet_len"]
    assert starts == list(range(0, 8 * FRAME, FRAME))
    assert not any(str(tag.key).startswith("tx_") for tag in sink.tags())


def test_terminals_end_together_and_unit_power_is_one(rng):
    waveform = ob.Waveform.ofdm(2)
    streams = sent(waveform, [[rng.bytes(3 * ob.Terminal(waveform, 0).capacity)], []])
    assert streams.shape == (4 * waveform.frame_samples, 2)
    assert np.abs(streams.real).max() <= 1
    assert not streams[:, 1].any()
    loud = sent(waveform, [[rng.bytes(2000)]], unit_power=True)[: -waveform.frame_samples]
    assert np.mean(np.abs(loud) ** 2) == pytest.approx(1, rel=0.1)


def test_a_start_time_marks_one_burst():
    top, sink = gr.top_block(), stock.vector_sink_c()
    top.connect(terminal := blocks.terminal(SMALL, start_time=12.25, end_when_sent=True), sink)
    post(terminal, b"hello")
    run(top)
    tags = {str(tag.key): tag for tag in sink.tags() if str(tag.key).startswith("tx_")}
    offsets = {key: tag.offset for key, tag in tags.items()}
    assert offsets == {"tx_sob": 0, "tx_time": 0, "tx_eob": 2 * FRAME - 1}
    assert pmt.is_uint64(pmt.tuple_ref(tags["tx_time"].value, 0))
    assert pmt.to_python(tags["tx_time"].value) == (12, 0.25)


def test_the_lead_in_and_the_tail_are_silent_and_within_the_burst():
    top, sink = gr.top_block(), stock.vector_sink_c()
    terminal = blocks.terminal(SMALL, start_time=1, end_when_sent=True, lead_in=77, tail=40_000)
    top.connect(terminal, sink)
    post(terminal, b"hello")
    run(top)
    expected = np.pad(frames_of(0, b"hello"), (77, FRAME + 40_000))
    np.testing.assert_array_equal(sink.data(), expected)
    offsets = {str(tag.key): tag.offset for tag in reversed(sink.tags())}
    assert (offsets["tx_sob"], offsets["packet_len"]) == (0, 77)
    assert offsets["tx_eob"] == len(expected) - 1


class Radio(gr.sync_block):
    """Takes whole buffers, and once it has played 1,000 samples gives the terminal a message."""

    def __init__(self, terminal, buffer):
        super().__init__("radio", [np.complex64], None)
        self.set_output_multiple(buffer)
        self.terminal, self.played, self.posted_at = terminal, np.zeros(0, "c8"), None

    def work(self, inputs, _):
        self.played = np.concatenate([self.played, inputs[0]])
        if self.posted_at is None and len(self.played) >= 1000:
            self.posted_at = len(self.played)
            post(self.terminal, b"hello")
        return -1 if len(self.played) > 300_000 else len(inputs[0])


@pytest.mark.parametrize(("buffer", "most_delay"), [(1, 8192), (32768, 3 * 32768)])
def test_an_idle_unaligned_terminal_sends_at_once(buffer, most_delay):
    waveform = ob.Waveform.ofdm(2, data_symbols=300, aligned=False)
    top, terminal = gr.top_block(), blocks.terminal(waveform, 1)
    top.connect(terminal, radio := Radio(terminal, buffer))
    run(top)
    first, last = np.flatnonzero(radio.played)[[0, -1]]
    assert 0 <= first - radio.posted_at <= most_delay
    assert last + 1 - first == waveform.frame_samples > 2 * 8192


def test_unaligned_terminals_end_together():
    waveform = ob.Waveform.ofdm(2, aligned=False)
    streams = sent(waveform, [[bytes(2 * ob.Terminal(waveform, 0).capacity + 1)], []])
    assert streams.shape == (4 * waveform.frame_samples, 2)


def test_bad_messages_are_refused_and_the_next_goes_through(capfd):
    bad = [
        pmt.PMT_NIL,
        pmt.intern("text"),
        pmt.to_pmt({"a": 1}),
        pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(3, 0)),
        pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(MAX_MESSAGE_BYTES + 1, 0)),
    ]
    np.testing.assert_array_equal(sent(SMALL, [[*bad, b"ok"]])[:FRAME, 0], frames_of(0, b"ok"))
    log = "".join(capfd.readouterr())
    assert log.count("refused a message") == len(bad)
    assert "expected at most 16,777,216" in log


def test_text_is_sent_as_utf8():
    stream = sent(SMALL, [[pmt.intern(""), pmt.intern("grüß")]], accept_text=True)
    np.testing.assert_array_equal(stream[:-FRAME, 0], frames_of(0, "grüß".encode()))


@pytest.mark.parametrize(("size", "count", "kept"), [(MAX_MESSAGE_BYTES, 6, 4), (1, 20_000, 16384)])
def test_the_queues_are_bounded_while_the_output_is_blocked(size, count, kept, capfd):
    top, terminal = gr.top_block(), blocks.terminal(SMALL)
    never = stock.streams_to_vector(gr.sizeof_gr_complex, 2)
    top.connect(terminal, never, stock.null_sink(2 * gr.sizeof_gr_complex))
    top.connect(pdu.pdu_to_tagged_stream(gr.types.complex_t), (never, 1))
    top.start()
    try:
        while terminal.nitems_written(0) < 16383:  # its buffer is full
            time.sleep(0.01)
        post(terminal, *[pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(size, 0))] * count)
        deadline = time.monotonic() + 20
        while terminal.messages_refused + kept < count and time.monotonic() < deadline:
            time.sleep(0.01)
    finally:
        top.stop()
        top.wait()
    assert terminal.messages_refused == count - kept
    assert terminal.nmsgs(pmt.intern("pdus")) == 0
    assert 1 <= "".join(capfd.readouterr()).count("the queue is full") < 40


def test_the_flowgraph_ends_when_the_blocks_that_feed_it_do(rng):
    terminals = [blocks.terminal(SMALL, user, unit_power=True) for user in range(2)]
    top, _, debug = uplink(terminals)
    data = [rng.bytes(40), rng.bytes(400)]
    sources = [stock.vector_source_b(list(each)) for each in data]
    for source, terminal, each in zip(sources, terminals, data, strict=True):
        to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        top.connect(source, stock.stream_to_tagged_stream(1, 1, len(each), "length"), to_pdu)
        top.msg_connect(to_pdu, "pdus", terminal, "pdus")
    run(top)
    assert sorted(received(debug)) == list(enumerate(data))


def test_a_file_is_sent_in_each_run(tmp_path):
    (tmp_path / "a").write_bytes(b"again" * 20)
    options = {"end_when_sent": True, "unit_power": True}
    first = blocks.terminal(SMALL, 0, file=tmp_path / "a", **options)
    top, station, debug = uplink([first, blocks.terminal(SMALL, 1, **options)])
    for runs in (1, 2, 3):
        run(top)
        assert received(debug) == [(0, b"again" * 20)] * runs
        assert not station.packets_lost.any()


def test_after_a_lock_the_terminals_are_in_step_and_the_message_arrives():
    terminals = [blocks.terminal(SMALL, k, end_when_sent=True, unit_power=True) for k in (0, 1)]
    top, _, debug = uplink(terminals, rate=1e5)
    data = bytes(90 * terminals[0].capacity)  # more than the buffers hold
    post(terminals[0], data)
    post(terminals[1], data)
    top.start()
    top.lock()
    top.unlock()
    finish(top)
    assert sorted(received(debug)) == [(0, data), (1, data)]


@pytest.mark.parametrize(
    "bad", [{"user": 2}, {"code": "1/3"}, {"start_time": -1}, {"file": 3}, {"file": "/dev/zero"}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(bad))}: got"):
        blocks.terminal(SMALL, **bad)
