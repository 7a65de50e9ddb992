id: onebit_awgn
label: One-Bit AWGN
category: '[One-Bit MIMO]/4 Emulation (flat and OFDM)'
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
- id: thresholds
  label: ADC Thresholds
  dtype: raw
  default: None
  hide: ${ 'part' if thresholds is None else 'none' }
  category: Advanced
- id: dead_antennas
  label: Dead Antennas
  dtype: raw
  default: None
  hide: ${ 'part' if dead_antennas is None else 'none' }
  category: Advanced
- id: seed
  label: Seed
  dtype: raw
  default: '0'
  hide: part
  category: Advanced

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
- ${ thresholds is None or (len(thresholds) == antennas if hasattr(thresholds, '__len__') else 0 <= thresholds <= 100) }
- ${ dead_antennas is None or 0 <= min(dead_antennas, default=0) <= max(dead_antennas, default=0) < antennas }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.awgn(
        antennas=${antennas},
        snr_db=${snr_db},
        seed=${seed},
        thresholds=${thresholds},
        dead_antennas=${dead_antennas})
  callbacks:
  - set_snr_db(${snr_db})

documentation: >
  Adds white Gaussian noise of power 1/SNR to each antenna.


  Antennas: how many the base station has. Each item holds one sample from each.


  SNR (dB): the signal-to-noise ratio at one antenna, of one unit-power user over a unit-power
  channel. It may change while the flowgraph runs.


  ADC Thresholds: imitates ADCs that do not switch at zero. They are subtracted after the noise,
  as a share of the RMS of an ADC's input. One number is the standard deviation with which they
  are drawn, once; a list has a complex value for each antenna.


  Dead Antennas: a list of those, counted from 0, that give only zeros.


  Seed: the same number gives the same random draws in every run. None differs every run.


  Reads and writes no tags; all pass through.

file_format: 1
