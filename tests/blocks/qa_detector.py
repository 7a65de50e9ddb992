import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.contract import Case, FrameContract
from tests.blocks.streams import through
from tests.support import flat_frame, gaussian


class TestDetector(FrameContract):
    def block(self, users, antennas, **options):
        return blocks.detector(antennas, users, "16qam", **options)

    def case(self, rng, users, antennas, size, key="csi", **options):
        channel = gaussian(rng, antennas, users).astype("c8")
        data, _ = flat_frame(rng, channel, np.zeros((0, users)), size, 5, "16qam")
        found = ob.detect(data, channel, "16qam", **options)
        return Case(data, [found.indices, found.soft, found.llr.reshape(size, -1)], {key: channel})

    def test_runs_on_the_true_channel_with_the_settings_given(self, rng):
        case = self.case(rng, 3, 8, 200, "true_csi", snr_db=7, gamma=2.5)
        block = self.block(3, 8, csi_tag_key="true_csi")
        block.set_snr_db(7)
        block.set_gamma(2.5)
        assert self.check(block, self.stream([case]), [case]).tagged("snr_db") == [(0, 7)]

    @pytest.mark.parametrize("tags", [{}, {"csi": np.full(16, np.nan)}])
    def test_a_frame_without_a_usable_channel_is_dropped(self, rng, tags):
        good = self.case(rng, 2, 8, 5)
        stream = self.stream([good, Case(good.items, [], tags), good])
        self.check(self.block(2, 8), stream, [good, good], dropped=1)

    @pytest.mark.parametrize("threads", [1, 2])
    def test_an_error_ends_the_flowgraph_after_the_frames_before_it(self, rng, threads, capfd):
        good, block = self.case(rng, 2, 8, 5), self.block(2, 8, threads=threads)
        stream = self.stream([good, Case(good.items, [], {"csi": np.ones(15)}), good])
        (output,) = through([block], stream.items, stream.tags)
        np.testing.assert_array_equal(output.items, good.outputs[0])
        assert isinstance(block.error, ValueError)
        assert "tag csi: got 15 values, expected 8 x 2" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "options", [{"constellation": "7psk"}, {"method": "magic"}, {"gamma": 0}, {"snr_db": np.nan}]
)
def test_refuses(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}: got"):
        blocks.detector(**options)
