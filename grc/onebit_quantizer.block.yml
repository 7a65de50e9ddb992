id: onebit_quantizer
label: One-Bit Quantizer
category: '[One-Bit MIMO]/Link'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '32'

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

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.quantizer(
        antennas=${antennas})

documentation: >
  One-bit ADCs: keeps the signs of the real and imaginary parts. Zero counts as positive. A NaN
  stays a NaN, so that the receiver drops its frame.


  Reads and writes no tags; all pass through.

file_format: 1
