id: onebit_unpack
label: One-Bit Unpack
category: '[One-Bit MIMO]/6 Streams from Radios'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '32'
- id: bits
  label: ADC Bits
  dtype: int
  default: '1'
  hide: ${ 'part' if bits == 1 else 'none' }

inputs:
- domain: stream
  dtype: byte
  vlen: ${ (antennas * bits + 3) // 4 }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ 1 <= antennas <= 1024 }
- ${ 1 <= bits <= 4 }

templates:
  imports: import gr_onebit.blocks
  make: gr_onebit.blocks.unpack(antennas=${antennas}, bits=${bits})

documentation: >
  Turns what One-Bit Pack made back into levels: ±1 ± 1j for one bit.


  Antennas: how many the base station has. Each item holds one sample from each.


  ADC Bits: the same as in the Pack block.


  Reads: not_a_number, which makes its item NaN.


  Writes: no tags; all stay on their items.

file_format: 1
