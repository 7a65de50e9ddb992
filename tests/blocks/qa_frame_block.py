import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from gnuradio.grc.core.utils import epy_block_io

from gr_onebit import blocks
from tests.blocks.streams import run, source

FOR_MESSAGES = ("terminal", "base_station", "message_sink", "message_window")
NAMES = [name for name in blocks.__all__ if name.islower() and name not in FOR_MESSAGES]
BLOCKS = [getattr(blocks, name) for name in NAMES]
BLOCKS.remove(blocks.index_source)  # it has no input, and needs a waveform


@pytest.mark.parametrize("block", BLOCKS)
def test_works_as_an_embedded_python_block(block):
    assert epy_block_io.extract(block).sinks


@pytest.mark.parametrize("block", BLOCKS)
def test_has_large_buffers_and_no_message_port(block):
    made = block()
    assert made.min_output_buffer(0) >= 4096
    assert str(made.message_ports_out()) == "#()"


class Failing(blocks.frame_block):
    def process(self, frame):
        raise KeyError("a fault of the user's")


def test_an_exception_ends_an_endless_flowgraph(capfd):
    top, block = gr.top_block(), Failing()
    marker = stock.stream_to_tagged_stream(8, 32, 50, "packet_len")
    top.connect(stock.null_source(256), marker, block, stock.null_sink(256))
    run(top)
    assert isinstance(block.error, KeyError)
    assert "a fault of the user's" in "".join(capfd.readouterr())


def test_stock_tagged_stream_blocks_mark_frames_and_take_the_output():
    top, sink = gr.top_block(), stock.tsb_vector_sink_c(4, "packet_len")
    marker = stock.stream_to_tagged_stream(8, 4, 50, "packet_len")
    top.connect(source(np.ones((150, 4), "c8")), marker, blocks.channel_estimator(4, 2), sink)
    run(top)
    assert [len(packet) for packet in sink.data()] == [30 * 4] * 3


def test_a_block_lives_as_long_as_its_top_block_and_no_longer():
    top, block = gr.top_block(), blocks.quantizer(1)
    top.connect(source(np.ones((5, 1), "c8")), block, stock.null_sink(8))
    alive = weakref.ref(block)
    del block
    gc.collect()
    assert alive() is not None
    run(top)
    del top
    gc.collect()
    assert alive() is None
