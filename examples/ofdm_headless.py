#!/usr/bin/env python3
"""The example ofdm without Companion or a window: a start for your own scripts.

Two users send OFDM to 16 antennas with one-bit ADCs, over a channel with echoes. The paper's
chain receives it, and the bit error rate and the channel estimate's error are printed.
"""

from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks

WAVEFORM = ob.Waveform.ofdm(users=2, subcarriers=256, cp_length=16, taps=8, data_symbols=9)
ANTENNAS, FRAMES = 16, 30


def run(snr_db: float) -> blocks.error_meter:
    meter = blocks.error_meter(ANTENNAS, waveform=WAVEFORM)
    top = gr.top_block()
    top.connect(
        blocks.index_source(WAVEFORM, seed=1, frames=FRAMES),
        blocks.transmitter(waveform=WAVEFORM),
        blocks.uplink_channel(antennas=ANTENNAS, model="multipath", taps=8, waveform=WAVEFORM),
        blocks.awgn(ANTENNAS, snr_db),
        blocks.quantizer(ANTENNAS),
        blocks.ofdm_cp_remover(ANTENNAS, waveform=WAVEFORM),
        blocks.channel_estimator(ANTENNAS, waveform=WAVEFORM),
        blocks.detector(ANTENNAS, waveform=WAVEFORM),
        meter,
    )
    top.run()
    return meter


if __name__ == "__main__":
    print(f"The paper's receiver on OFDM: {WAVEFORM.users} users, {ANTENNAS} antennas")
    for snr_db in (-5, 0, 5):
        meter = run(snr_db)
        print(f"{snr_db:3} dB: BER {meter.ber():.2e}, NMSE {meter.nmse_db():.1f} dB")
