import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.contract import Case, OfdmContract


class TestOfdmChannelEstimator(OfdmContract):
    def block(self, users, antennas, **options):
        return blocks.ofdm_channel_estimator(
            antennas, users, 12, 2, occupied_carriers=self.carriers, **options
        )

    def case(self, rng, users, antennas, size):
        pilots, _, symbols = self.symbols(rng, users, antennas, size)
        channel = ob.ofdm.estimate_channel(symbols[0], pilots, 2)
        return Case(np.concatenate(symbols), [np.concatenate(symbols[1:])], csi=channel)


def test_more_taps_than_the_pilots_can_fix_are_refused():
    with pytest.raises(ValueError, match="taps: got 17, expected at most 16"):
        blocks.ofdm_channel_estimator(users=4, subcarriers=64, taps=17)
