import functools
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr, pdu

import gr_onebit as ob
from gr_onebit import blocks
from tests import radio_link
from tests.blocks.messages import SMALL, at_antennas, listen, post, received, sent, stored, uplink
from tests.blocks.streams import run, source
from tests.cheap_radios import cheap_radios

FRAME = SMALL.frame_samples
WORDS = [(0, b"one"), (0, b"three"), (0, b"two"), (1, b"other")]


@functools.cache
def capture():
    """Three frames, of which the last ends with the stream."""
    return at_antennas(sent(SMALL, [[b"one", b"two", b"three"], [b"other"]])[:-FRAME])


def fed(samples, tags=(), waveform=SMALL, **options):
    top, station = gr.top_block(), blocks.base_station(waveform, samples.shape[1], **options)
    top.connect(source(samples, tags), station)
    return top, station, listen(top, station)


def flat_fading(rng, waveform, streams):
    frames = streams.reshape(-1, waveform.frame_samples, 4)
    return np.vstack(frames @ radio_link.gaussian(rng, len(frames), 4, 32))


def radio_paths(rng, waveform, streams):
    return radio_link.through_paths(rng, streams, 32, offset=0.05 / 128, doppler=0.005 / 128)[0]


@pytest.mark.filterwarnings("ignore:antennas 0, 1")  # the radio link has two dead ones
@pytest.mark.parametrize(("constellation", "snr_db"), [("qpsk", 3), ("16qam", 10)])
@pytest.mark.parametrize("channel", [flat_fading, radio_paths])
def test_files_arrive_byte_for_byte(rng, channel, constellation, snr_db):
    flat = channel is flat_fading
    waveform = radio_link.radio_waveform(constellation)
    waveform = ob.Waveform.flat(constellation=constellation) if flat else waveform
    files = [[bytes(700)], [b"Some text.\n".ljust(400, b"\0")], [b"seventeen bytes..", b""]]
    files.append([rng.bytes(555)])
    air = channel(rng, waveform, sent(waveform, files, unit_power=True))
    samples = radio_link.front_end(rng, air, snr_db, *(() if flat else (0.2, 2)))
    top, station, debug = fed(samples, waveform=waveform, threads=2)
    run(top)
    assert [[data for who, data in received(debug) if who == user] for user in range(4)] == files
    capacity = ob.Terminal(waveform, 0).capacity
    packets = [sum(max(-(-len(data) // capacity), 1) for data in own) for own in files]
    assert station.packets_good.tolist() == packets
    assert not station.packets_lost.any()


@pytest.mark.parametrize(("threads", "chunk"), [(1, 37), (2, 10_000_000)])
def test_every_run_delivers_its_last_message(threads, chunk, capfd):
    top, station = gr.top_block(), blocks.base_station(SMALL, 16, threads)
    top.connect(samples := source(capture()), station)
    debug = listen(top, station)
    for runs in range(1, 6):
        samples.rewind()
        run(top, chunk)
        assert sorted(received(debug)) == sorted(WORDS * runs)
    assert station.packets_good.tolist() == [3, 1]
    assert "warn" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("form", ["ports", "packed"])
def test_other_inputs(form):
    top, station = gr.top_block(), blocks.base_station(SMALL, 16, input=form)
    if form == "packed":
        top.connect(source(ob.pack(capture())), station)
    for port in range(16 if form == "ports" else 0):
        top.connect(source(capture()[:, [port]]), (station, port))
    debug = listen(top, station)
    run(top, 100)
    assert sorted(received(debug)) == WORDS


def test_a_stream_that_pauses_gives_its_messages_also_after_a_lock_and_a_stop():
    top, station = gr.top_block(), blocks.base_station(SMALL, 16, threads=2)
    bursts = pdu.pdu_to_tagged_stream(gr.types.complex_t)
    top.connect(bursts, stock.stream_to_vector(gr.sizeof_gr_complex, 16), station)
    debug, samples = listen(top, station), capture().ravel().tolist()
    interruptions = [(top.start,), (top.lock, top.unlock), (top.stop, top.wait, top.start)]
    try:
        for count, calls in enumerate(interruptions, 1):
            for call in calls:
                call()
            for at in range(0, len(samples), 800):
                post(bursts, pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(800, samples[at : at + 800])))
            deadline = time.monotonic() + 20
            while debug.num_messages() < 4 * count and time.monotonic() < deadline:
                time.sleep(0.01)
            assert sorted(received(debug)) == sorted(WORDS * count)
    finally:
        top.stop()
        top.wait()


def test_an_overflow_costs_its_frame_and_a_retune_nothing():
    tags = [(0, "rx_rate", 1000.0), (0, "rx_time", (5, 0.0)), (150, "rx_time", (5, 0.15))]
    top, station, debug = fed(capture(), [*tags, (450, "rx_time", (9, 0.0))])
    run(top)
    assert sorted(received(debug)) == [word for word in WORDS if word != (0, b"two")]
    assert (station.frames_dropped, station.packets_lost.tolist()) == (1, [1, 0])


def test_noise_gives_no_packets_and_no_warnings(rng, capfd):
    top, station, debug = fed(radio_link.gaussian(rng, 10_000, 8).astype(np.complex64))
    run(top)
    assert (debug.num_messages(), station.packets_lost.sum()) == (0, 0)
    assert "warn" not in "".join(capfd.readouterr())


def test_metadata_and_the_ports_for_plots():
    terminals = [blocks.terminal(SMALL, k, end_when_sent=True, unit_power=True) for k in (0, 1)]
    top, station, debug = uplink(terminals, snr_db=5)
    symbols, status = listen(top, station, "symbols"), listen(top, station, "status")
    post(terminals[1], *[b"hello"] * 10)
    run(top)
    metadata = [pmt.to_python(pmt.car(each)) for each in stored(debug)]
    assert [each["user"] for each in metadata] == [1] * 10
    assert np.mean([each["snr_db"] for each in metadata]) == pytest.approx(5, abs=1.5)
    assert max(abs(each["frequency_offset"]) for each in metadata) < 3e-4
    points = np.array([pmt.to_python(pmt.cdr(each)) for each in stored(symbols)])
    assert points.shape == (10, SMALL.data_length)
    assert np.mean(points**4).real < -0.5  # QPSK's fourth power is -1
    last = pmt.to_python(stored(status)[-1])
    assert last["start"] == 9 * FRAME
    assert (list(last["active"]), list(last["packets_good"])) == ([0, 1], [0, 10])
    assert "broken_antennas" not in last


@pytest.mark.parametrize("aligned", [True, False])
def test_the_status_lists_broken_antennas(aligned):
    waveform = ob.Waveform.ofdm(1, 64, data_symbols=4, aligned=aligned)
    samples = cheap_radios([ob.Terminal(waveform, 0, run=0).send(bytes(60))], 8, 10, ppm=0).samples
    samples[:, [2, 5]] = 0
    top, station, _ = fed(samples, waveform=waveform)
    status = listen(top, station, "status")
    run(top)
    assert list(pmt.to_python(stored(status)[-1])["broken_antennas"]) == [2, 5]


def test_terminals_with_another_waveform_end_the_flowgraph():
    other = ob.Waveform.flat(users=2, frame_length=300, constellation="16qam")
    terminals = [blocks.terminal(other, user) for user in range(2)]
    top, station, _ = uplink(terminals)
    post(terminals[0], b"hello")
    run(top)
    assert "the transmitter has 16qam, and this block qpsk" in str(station.error)
