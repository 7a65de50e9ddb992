import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.experiments import Method
from tests.blocks.contract import Case, FrameContract
from tests.support import flat_frame, gaussian


class TestReceiver(FrameContract):
    def block(self, users, antennas, **options):
        return blocks.receiver(antennas, users, 10, **options)

    def case(self, rng, users, antennas, size, **options):
        pilots = ob.make_pilots(users, 10)
        frame, _ = flat_frame(rng, gaussian(rng, antennas, users), pilots, size, 5)
        found = ob.receive(frame, pilots, **options)
        return Case(
            frame, [found.indices, found.soft, found.llr.reshape(size, -1)], csi=found.channel
        )

    def test_takes_a_covariance_and_more_refinements(self, rng):
        options = {"covariance": ob.laplacian_covariance(8, [-20, 30], 40), "refinements": 3}
        case = self.case(rng, 2, 8, 50, **options)
        self.check(self.block(2, 8, **options), self.stream([case]), [case])

    @pytest.mark.parametrize(
        ("options", "key"),
        [({"method": "ep"}, "user_snr_db"), ({"estimate_offsets": True}, "frequency_offsets")],
    )
    def test_tags_what_it_learns_of_each_user(self, rng, options, key):
        case = self.case(rng, 2, 8, 50, **options)
        output = self.check(self.block(2, 8, **options), self.stream([case]), [case])
        ((at, values),) = output.tagged(key)
        assert at == 0
        found = ob.receive(case.items, ob.make_pilots(2, 10), **options)
        np.testing.assert_allclose(values, getattr(found, key), rtol=1e-6)

    def test_runs_ones_own_receiver_on_frames_of_any_length(self, rng):
        def mine(frame, waveform):
            assert len(frame) == waveform.frame_samples == 10 + waveform.data_length
            return ob.receive(frame, ob.make_pilots(2, 10)).llr

        cases, method = [], Method(receiver=mine)
        for size in (50, 70):
            frame = self.case(rng, 2, 8, size).items
            found = ob.receive(frame, ob.make_pilots(2, 10), method=method)
            cases.append(Case(frame, [found.indices, found.soft, found.llr.reshape(size, -1)]))
        output = self.check(self.block(2, 8, method=method), self.stream(cases), cases)
        assert not output.tagged("csi")


@pytest.mark.parametrize("block", [blocks.receiver, blocks.channel_estimator])
def test_a_bad_covariance_is_refused_at_once(block):
    with pytest.raises(ValueError, match="positive semidefinite"):
        block(covariance=-np.eye(32))
