import numpy as np

from gr_onebit import blocks
from tests.blocks.contract import Case, OfdmContract


class TestOfdmCpRemover(OfdmContract):
    def block(self, users, antennas, cp_length=3, **options):
        return blocks.ofdm_cp_remover(antennas, 12, cp_length, taps=2, **options)

    def case(self, rng, users, antennas, size):
        _, _, symbols = self.symbols(rng, users, antennas, size)
        return Case(self.with_prefix(symbols), [np.concatenate(symbols)])

    def test_a_tag_on_a_prefix_moves_to_its_symbol(self, rng):
        case = self.case(rng, 2, 8, 2)
        stream = self.stream([case])
        stream.tags += [(16, "prefix", 1), (20, "sample", 2)]
        output = self.check(self.block(2, 8), stream, [case])
        assert (output.tagged("prefix"), output.tagged("sample")) == ([(12, 1)], [(14, 2)])
