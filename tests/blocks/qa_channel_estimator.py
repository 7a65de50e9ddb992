import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.contract import Case, FrameContract
from tests.blocks.streams import Stream, through
from tests.support import flat_frame, gaussian


class TestChannelEstimator(FrameContract):
    def block(self, users, antennas, **options):
        return blocks.channel_estimator(antennas, users, 10, **options)

    def case(self, rng, users, antennas, size):
        pilots = ob.make_pilots(users, 10)
        frame, _ = flat_frame(rng, gaussian(rng, antennas, users), pilots, size, 5)
        return Case(frame, [frame[10:]], csi=ob.estimate_channel(frame[:10], pilots))

    def test_tags_on_pilots_move_to_the_first_data_item(self, rng):
        case = self.case(rng, 2, 8, 5)
        stream = self.stream([case])
        stream.tags += [(9, "pilot", 1), (12, "data", 2), (0, "csi", np.ones(16))]
        output = self.check(self.block(2, 8), stream, [case])
        assert (output.tagged("pilot"), output.tagged("data")) == ([(0, 1)], [(2, 2)])

    def test_a_frame_without_data_is_dropped(self, rng):
        case, stream = self.case(rng, 2, 8, 5), Stream()
        for items in (case.items[:4], case.items[:10], case.items):
            stream.add(items, len(items))
        self.check(self.block(2, 8), stream, [case], dropped=2)

    def test_a_retune_that_it_let_pass_does_not_trouble_the_detector(self, rng):
        stream = self.stream([self.case(rng, 2, 8, 5)])
        stream.tags += [(0, "rx_rate", 100.0), (0, "rx_time", (1, 0.0)), (12, "rx_time", (1, 0.12))]
        (output,) = through([self.block(2, 8), blocks.detector(8, 2)], stream.items, stream.tags)
        assert len(output.items) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pilots": np.ones((20, 4))}, "linearly dependent"),
        ({"pilots": ob.make_pilots(4, 21)}, r"expected \(pilot_length, users\)"),
        ({"pilot_length": 3}, "pilot_length: got 3"),
        ({"method": "magic"}, "method: got 'magic'"),
        ({"antennas": 3}, "users: got 4"),
    ],
)
def test_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        blocks.channel_estimator(**options)
