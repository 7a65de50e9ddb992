import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

from gr_onebit import blocks
from gr_onebit.experiments import Link


def test_a_second_run_still_has_room_for_a_whole_frame():
    frames = [trial.signs for trial in Link(snr_db=10).trials(0, 0, 3)]
    samples = np.vstack([*frames, frames[0][100:400]])
    top, source = gr.top_block(), stock.vector_source_c(samples.ravel(), False, 32)
    sink = stock.tsb_vector_sink_c(32, "packet_len")
    top.connect(source, blocks.frame_sync(), sink)
    for _ in range(3):
        top.run()
        assert len(sink.data()) == 3
        sink.reset()
        source.rewind()
