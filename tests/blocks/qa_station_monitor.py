import contextlib
import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.blocks.displays import station_monitor
from tests.blocks.messages import SMALL, at_antennas, listen, sent
from tests.blocks.streams import finish, run, source
from tests.blocks.windows import shown, words_on
from tests.support import gaussian


def watched(top, monitor, *chain, **options):
    station = blocks.base_station(SMALL, 16, **options)
    top.connect(*chain, station)
    top.msg_connect(station, "status", monitor, "status")
    return station


@contextlib.contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        finish(top)


def endless(samples):
    size = 16 * gr.sizeof_gr_complex
    return stock.vector_source_c(samples.ravel().tolist(), True, 16), stock.throttle(size, 50e3)


def test_it_shows_each_users_link_and_an_interferer(qt, rng):
    streams = sent(
        SMALL, [[b"one", b"two", b"three"], [b"4"] * 3], code="ldpc-1/2", unit_power=True
    )
    streams[:, 0] *= np.exp(2j * np.pi * 1e-3 * np.arange(len(streams)))
    streams = np.column_stack([streams, 1.5 * gaussian(rng, len(streams))])
    top, monitor = gr.top_block(), station_monitor(SMALL, sample_rate=1e6)
    assert "0 never – – 0 0 1 never – – 0 0" in words_on(monitor.widget())
    watched(top, monitor, source(at_antennas(streams)))
    run(top)
    words = shown(monitor.widget(), "Hz 3 0 1 ")
    assert re.search(r"\d interferers?, [\d, ]+ dB over the noise", words)
    offset = re.search(r"dB ([-+,\d]+) Hz 3 0", words)[1]
    assert float(offset.replace(",", "")) == pytest.approx(1000, abs=150)  # a frame is 0.3 ms long


@pytest.mark.parametrize("form", ["vector", "packed"])
def test_it_shows_the_input_while_nobody_sends_and_status_stays_one_for_each_frame(form, qt, rng):
    samples = gaussian(rng, 5000, 16) + 3 * gaussian(rng, 5000, 1) * gaussian(rng, 16)
    samples[:, 3] = 0
    top, monitor = gr.top_block(), station_monitor()
    monitor.set_block_alias(f"the operator's {form}")
    packing = [blocks.pack(16)] * (form == "packed")
    status = listen(top, watched(top, monitor, *endless(samples), *packing, input=form), "status")
    unconnected = station_monitor()
    with running(top):
        shown(monitor.widget(), "samples are arriving", "antenna 3: dead", "no frame is found")
    assert status.num_messages() == 0
    assert "no samples yet" in words_on(unconnected.widget())


def test_another_message_is_logged_and_the_next_is_shown(qt, capfd):
    top, monitor = gr.top_block(), station_monitor(ob.Waveform.flat(users=2))
    watched(top, monitor, source(at_antennas(sent(SMALL, [[b"one"], [b"two"]]))))
    monitor.to_basic_block()._post(pmt.intern("status"), pmt.intern("hello"))
    run(top)
    shown(monitor.widget(), "cycles a sample 1 0")
    assert "got hello, expected one from a base station" in "".join(capfd.readouterr())


def test_refuses(qt):
    with pytest.raises(TypeError, match="waveform: got 4"):
        station_monitor(4)
    with pytest.raises(ValueError, match="sample_rate: got 0"):
        station_monitor(sample_rate=0)
