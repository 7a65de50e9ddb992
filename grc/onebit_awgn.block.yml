id: onebit_awgn
label: One-Bit AWGN
category: '[One-Bit MIMO]/Link'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '32'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: raw
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ 1 <= antennas <= 1024 }
- ${ seed is None or seed >= 0 }
- ${ snr_db >= -100 }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.awgn(
        antennas=${antennas},
        snr_db=${snr_db},
        seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: >
  Adds white Gaussian noise of power 1/SNR to each antenna. The SNR is that of one unit-power user
  over a unit-power channel, and may change while the flowgraph runs. A Seed of None differs every
  run.


  Reads and writes no tags; all pass through.

file_format: 1
