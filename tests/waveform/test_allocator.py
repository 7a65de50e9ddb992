"""Lists of prefixes, against GNU Radio's OFDM Cyclic Prefixer."""

import numpy as np
import pytest

import gr_onebit as ob

WORD, PREFIXES = np.random.default_rng(0).choice([-1.0, 1.0], 16), [5, 3, 4]


def waveform(symbols):
    return ob.Waveform.from_allocator(
        16, [range(1, 7)], [[]], [[]], [WORD], symbols - 1, PREFIXES, 2
    )


@pytest.mark.timeout(30)
@pytest.mark.parametrize("symbols", [2, 3, 4, 6])
def test_a_list_of_prefixes_is_taken_if_all_packets_get_the_same(symbols):
    pytest.importorskip("gnuradio.digital")
    from gnuradio import blocks, digital, gr

    top, sink = gr.top_block(), blocks.tsb_vector_sink_c(1, "length")
    top.connect(
        blocks.vector_source_c([1] * 2 * 16 * symbols, False, 16),
        blocks.stream_to_tagged_stream(8, 16, symbols, "length"),
        digital.ofdm_cyclic_prefixer(16, PREFIXES, 0, "length"),
        sink,
    )
    top.run()
    first, second = map(len, sink.data())
    if first == second:
        assert waveform(symbols).frame_samples == first
    else:
        with pytest.raises(ValueError, match="cp_length: got 3 lengths"):
            waveform(symbols)
