#!/usr/bin/env python3
"""The flowgraph of uplink_headless.grc, written by hand: a start for your own scripts."""

from gnuradio import analog, blocks, gr

from gr_onebit import blocks as onebit

USERS, ANTENNAS, PILOT_LENGTH, FRAME_LENGTH, FRAMES = 4, 32, 20, 500, 200


def run(snr_db: float) -> onebit.error_meter:
    meter = onebit.error_meter(ANTENNAS, USERS)
    top = gr.top_block()
    top.connect(
        analog.random_uniform_source_b(0, 4, 1),
        blocks.stream_to_vector(gr.sizeof_char, USERS),
        blocks.head(gr.sizeof_char * USERS, FRAMES * (FRAME_LENGTH - PILOT_LENGTH)),
        onebit.transmitter(USERS, PILOT_LENGTH, FRAME_LENGTH),
        onebit.uplink_channel(USERS, ANTENNAS),
        onebit.awgn(ANTENNAS, snr_db),
        onebit.quantizer(ANTENNAS),
        onebit.channel_estimator(ANTENNAS, USERS, PILOT_LENGTH),
        onebit.detector(ANTENNAS, USERS),
        meter,
    )
    top.run()
    return meter


if __name__ == "__main__":
    for snr_db in (-5, 0, 5):
        meter = run(snr_db)
        print(f"{snr_db:3} dB: BER {meter.ber():.2e}, NMSE {meter.nmse_db():.1f} dB")
