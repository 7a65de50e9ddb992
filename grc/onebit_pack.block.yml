id: onebit_pack
label: One-Bit Pack
category: '[One-Bit MIMO]/Radio'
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
  dtype: byte
  vlen: ${ (antennas + 3) // 4 }

asserts:
- ${ 1 <= antennas <= 1024 }

templates:
  imports: import gr_onebit.blocks
  make: gr_onebit.blocks.pack(antennas=${antennas})

documentation: >
  Keeps only the signs, at 2 bits a complex sample: four antennas to a byte, for a file or a
  network.


  Reads: no tags; all stay on their items.


  Writes: not_a_number, on an item that held NaN.

file_format: 1
