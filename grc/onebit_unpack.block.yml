id: onebit_unpack
label: One-Bit Unpack
category: '[One-Bit MIMO]/Radio'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '32'

inputs:
- domain: stream
  dtype: byte
  vlen: ${ (antennas + 3) // 4 }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ 1 <= antennas <= 1024 }

templates:
  imports: import gr_onebit.blocks
  make: gr_onebit.blocks.unpack(antennas=${antennas})

documentation: >
  Turns what One-Bit Pack made back into ±1 ± 1j.


  Reads: not_a_number, which makes its item NaN.


  Writes: no tags; all stay on their items.

file_format: 1
