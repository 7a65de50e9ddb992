#!/usr/bin/env python3
"""The example uplink without Companion or a window: a start for your own scripts.

Four users send random data to 32 antennas with one-bit ADCs. The paper's channel estimator and
detector receive it, and the bit error rate and the channel estimate's error are printed.
"""

from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks

WAVEFORM = ob.Waveform.flat(users=4, pilot_length=20, frame_length=500, constellation="qpsk")
ANTENNAS, FRAMES = 32, 200


def run(snr_db: float) -> blocks.error_meter:
    meter = blocks.error_meter(ANTENNAS, waveform=WAVEFORM)
    top = gr.top_block()
    top.connect(
        blocks.index_source(WAVEFORM, seed=1, frames=FRAMES),
        blocks.transmitter(waveform=WAVEFORM),
        blocks.uplink_channel(antennas=ANTENNAS, waveform=WAVEFORM),
        blocks.awgn(ANTENNAS, snr_db),
        blocks.quantizer(ANTENNAS),
        blocks.channel_estimator(ANTENNAS, waveform=WAVEFORM),
        blocks.detector(ANTENNAS, waveform=WAVEFORM),
        meter,
    )
    top.run()
    return meter


if __name__ == "__main__":
    print(f"The paper's receiver on flat fading: {WAVEFORM.users} users, {ANTENNAS} antennas")
    for snr_db in (-5, 0, 5):
        meter = run(snr_db)
        print(f"{snr_db:3} dB: BER {meter.ber():.2e}, NMSE {meter.nmse_db():.1f} dB")
