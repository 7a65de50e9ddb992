import numpy as np
import pytest
from gnuradio import gr

from gr_onebit import blocks
from tests.blocks.streams import Stream, run, source, through


def test_counts_each_users_bits_and_the_channel_error():
    stream, sent, channel = Stream(), np.zeros((10, 2), "u1"), np.ones(8, "c8")
    for wrong, error in [([3, 0], 0.1), ([1, 0], 0.3), ([0, 2], 0.2)]:
        detected = sent.copy()
        detected[4] = wrong
        stream.add(detected, 10, true_indices=sent, true_csi=channel, csi=channel + error)
    meter = blocks.error_meter(4, 2, window=2)
    ber, nmse_db = through([meter], stream.items, stream.tags, chunk=7, ports=2)
    np.testing.assert_allclose(ber.items[:, 0], [2 / 40, 3 / 80, 2 / 80])
    np.testing.assert_allclose(10 ** (nmse_db.items[:, 0] / 10), [0.01, 0.05, 0.065], rtol=1e-5)
    np.testing.assert_allclose(meter.user_ber(), [3 / 60, 1 / 60])
    assert (meter.ber(), meter.bits()) == (pytest.approx(4 / 120), 120)
    assert meter.nmse_db() == pytest.approx(10 * np.log10(0.14 / 3), abs=1e-4)
    meter.reset()
    assert np.isnan(meter.ber())


class Spoiler(blocks.frame_block):
    """Puts a NaN in every third frame."""

    def process(self, frame):
        if self.frames_processed % 3 == 1:
            frame.samples[7] = np.nan
        return frame.samples


@pytest.mark.parametrize(("frames", "length"), [(12, 100), (3, 70_000)])
def test_stays_right_after_dropped_frames_however_long(rng, frames, length):
    top, meter = gr.top_block(), blocks.error_meter(32, 1)
    top.connect(
        source(rng.integers(4, size=(frames * (length - 20), 1), dtype=np.uint8)),
        blocks.transmitter(1, 20, length),
        blocks.uplink_channel(1, 32),
        Spoiler(),
        blocks.channel_estimator(32, 1),
        blocks.detector(32, 1),
        meter,
    )
    run(top)
    assert (meter.ber(), meter.bits()) == (0, frames * 2 // 3 * (length - 20) * 2)


def test_a_frame_without_the_truth_is_not_counted():
    meter = blocks.error_meter(4, 2)
    through([meter], np.zeros((5, 2), "u1"), [(0, "packet_len", 5)])
    assert (meter.bits(), meter.frames_dropped) == (0, 1)
