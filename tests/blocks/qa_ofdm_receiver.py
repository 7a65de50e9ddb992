import numpy as np
from gnuradio import blocks as stock
from gnuradio import digital, fft, filter, gr

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.contract import Case, OfdmContract
from tests.blocks.streams import run, source, through
from tests.support import multipath


class TestOfdmReceiver(OfdmContract):
    def block(self, users, antennas, cp_length=3, **options):
        return blocks.ofdm_receiver(
            antennas, users, 12, cp_length, 2, occupied_carriers=self.carriers, **options
        )

    def case(self, rng, users, antennas, size):
        pilots, _, symbols = self.symbols(rng, users, antennas, size)
        found = ob.ofdm.receive(symbols, pilots, 2, occupied_carriers=self.carriers)
        return Case(self.with_prefix(symbols), self.outputs(found), csi=found.channel)


def test_receives_what_stock_blocks_send(rng):
    users, antennas, size, prefix, symbols = 2, 24, 64, 8, 5
    taps, pilots = multipath(rng, 4, antennas, users), ob.ofdm.make_pilots(users, size)
    sent = rng.integers(4, size=(symbols, size, users))
    spectra = np.concatenate([pilots[None], ob.Constellation().points[sent]]) / size**0.5
    top, array, sink = gr.top_block(), stock.streams_to_vector(8, antennas), stock.vector_sink_b(2)
    adders = [stock.add_cc() for _ in range(antennas)]
    for user in range(users):
        prefixer = digital.ofdm_cyclic_prefixer(size, size + prefix)
        top.connect(source(spectra[..., user]), fft.fft_vcc(size, False, [], False), prefixer)
        for antenna, adder in enumerate(adders):
            top.connect(prefixer, filter.fir_filter_ccc(1, taps[:, antenna, user]), (adder, user))
    for antenna, adder in enumerate(adders):
        top.connect(adder, (array, antenna))
    marker = stock.stream_to_tagged_stream(
        8, antennas, (1 + symbols) * (size + prefix), "packet_len"
    )
    receiver = blocks.ofdm_receiver(antennas, users, size, prefix, 4)
    top.connect(array, marker, blocks.quantizer(antennas), receiver, sink)
    run(top)
    np.testing.assert_array_equal(sink.data(), sent.ravel())


def test_too_short_a_prefix_does_harm(rng):
    sent, errors = rng.integers(4, size=(32 * 9 * 5, 1), dtype=np.uint8), {}
    for prefix in (15, 0):
        chain = [
            blocks.ofdm_transmitter(1, 32, prefix),
            blocks.uplink_channel(1, 4, "multipath", taps=16),
            blocks.ofdm_cp_remover(4, 32, prefix),
            blocks.ofdm_channel_estimator(4, 1, 32, 16),
            blocks.ofdm_detector(4, 1, 32, csi_tag_key="true_csi"),
        ]
        errors[prefix] = np.count_nonzero(through(chain, sent)[0].items != sent)
    assert errors[0] > 3 * errors[15] + 10
