import numpy as np

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.contract import Case, OfdmContract


class TestOfdmDetector(OfdmContract):
    def block(self, users, antennas, **options):
        return blocks.ofdm_detector(
            antennas, users, 12, occupied_carriers=self.carriers, taps=2, **options
        )

    def case(self, rng, users, antennas, size):
        _, channel, symbols = self.symbols(rng, users, antennas, size)
        found = ob.ofdm.detect(symbols[1:], channel, occupied_carriers=self.carriers)
        return Case(np.concatenate(symbols[1:]), self.outputs(found), {"csi": channel})
