id: onebit_index_source
label: One-Bit Index Source
category: '[One-Bit MIMO]/4 Emulation (flat and OFDM)'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  options: [waveform]
- id: frames
  label: Frames
  dtype: raw
  default: None
  options: [None]
  option_labels: [Endless]
- id: seed
  label: Seed
  dtype: raw
  default: '0'
  hide: part
  category: Advanced

outputs:
- domain: stream
  dtype: byte
  vlen: ${ waveform.users if waveform else 1 }

asserts:
- ${ isinstance(waveform, gr_onebit.Waveform) }
- ${ frames is None or frames >= 0 }
- ${ seed is None or seed >= 0 }

templates:
  imports: import gr_onebit.blocks
  make: gr_onebit.blocks.index_source(${waveform}, seed=${seed}, frames=${frames})

documentation: >
  Random data for the Transmitter: each item holds one constellation index for each user.


  Waveform: the ID of a One-Bit Waveform block, which describes the frame.


  Frames: how many to make before the flowgraph ends.


  Seed: the same number gives the same random draws in every run. None differs every run.


  Reads and writes no tags.

file_format: 1
