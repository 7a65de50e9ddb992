id: onebit_quantizer
label: One-Bit Quantizer
category: "[One-Bit MIMO]/2 Paper's Parts (flat and OFDM)"
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '32'
- id: bits
  label: ADC Bits
  dtype: raw
  default: '1'
  options: ['1', '2', '3', '4', None]
  option_labels: ['1', '2', '3', '4', Full resolution]
  hide: ${ 'part' if bits == 1 else 'none' }
- id: step
  label: Step
  dtype: raw
  default: None
  options: [None]
  option_labels: [Gain control]
  hide: ${ 'all' if bits in (1, None) and step is None else 'none' }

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
- ${ gr_onebit.checks.are_bits(bits, antennas) }
- ${ step is None or (len(step) in (1, antennas) and min(step) > 0 if hasattr(step, '__len__') else step > 0) }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.quantizer(
        antennas=${antennas},
        bits=${bits},
        step=${step})

documentation: >
  The ADCs. Zero counts as positive. A NaN stays a NaN, so that the receiver drops its frame.


  Antennas: how many the base station has. Each item holds one sample from each.


  ADC Bits: 1 keeps the signs of the real and imaginary parts; 2 to 4 give the odd levels ±1, ±3,
  … of a uniform quantizer. Full resolution changes nothing. You may type a list with each
  antenna's, such as [3] * 8 + [1] * 24.


  Step: with more than one bit, the distance between the thresholds, as one number or one for each
  antenna. Gain control sets each antenna's from its power, and keeps it through short silences.


  Reads and writes no tags; all pass through.

file_format: 1
