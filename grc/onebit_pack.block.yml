id: onebit_pack
label: One-Bit Pack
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
  dtype: complex
  vlen: ${ antennas }

outputs:
- domain: stream
  dtype: byte
  vlen: ${ (antennas * bits + 3) // 4 }

asserts:
- ${ 1 <= antennas <= 1024 }
- ${ 1 <= bits <= 4 }

templates:
  imports: import gr_onebit.blocks
  make: gr_onebit.blocks.pack(antennas=${antennas}, bits=${bits})

documentation: >
  Packs the ADCs' outputs into bytes, for a file or a network.


  Antennas: how many the base station has. Each item holds one sample from each.


  ADC Bits: 1 keeps only the signs: four antennas to a byte. 2 to 4 keep the levels of a Quantizer
  with as many bits, which must come before it.


  Reads: no tags; all stay on their items.


  Writes: not_a_number, on an item that held NaN.

file_format: 1
