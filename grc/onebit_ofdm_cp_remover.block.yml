id: onebit_ofdm_cp_remover
label: One-Bit CP Remover
category: "[One-Bit MIMO]/2 Paper's Parts (flat and OFDM)"
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: None
  options: [None, waveform]
  option_labels: [None (set below), waveform]
  hide: ${ 'none' if waveform else 'part' }
- id: antennas
  label: Antennas
  dtype: int
  default: '16'
# Beside a waveform the loose settings are hidden, and typed as text so that they raise no errors.
- id: subcarriers
  label: Subcarriers
  dtype: ${ 'string' if waveform else 'int' }
  default: '256'
  hide: ${ 'all' if waveform else 'none' }
- id: cp_length
  label: Prefix Length
  dtype: ${ 'string' if waveform else 'int' }
  default: '16'
  hide: ${ 'all' if waveform else 'none' }
- id: taps
  label: Taps
  dtype: ${ 'string' if waveform else 'int' }
  default: '1'
  hide: ${ 'all' if waveform else 'part' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
  category: Advanced
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
  category: Tags

inputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ 1 <= antennas <= 1024 }
- ${ waveform or 1 <= subcarriers <= 8192 }
- ${ waveform or cp_length is None or 0 <= cp_length <= subcarriers }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ waveform or taps >= 1 }
- ${ waveform or cp_length is None or cp_length >= taps - 1 }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.ofdm_cp_remover(
    % if waveform():
        waveform=${waveform},
    % else:
        subcarriers=${subcarriers},
        cp_length=${cp_length},
        taps=${taps},
    % endif
        antennas=${antennas},
        threads=${threads},
        len_tag_key=${len_tag_key})

documentation: >
  Takes the cyclic prefix (CP) off each symbol of an OFDM frame.


  Waveform: the ID of a One-Bit Waveform block. The block's own settings for the frame then
  disappear. With None, they describe the frame.


  Antennas: how many the base station has. Each item holds one sample from each.


  Subcarriers: the size of the FFT.


  Prefix Length: the samples in each cyclic prefix, at least Taps - 1.


  Taps: the length of the channel in samples. It only serves to check that the prefix covers it.


  Threads: how many frames to work on at once. The output is the same.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  Reads: packet_len, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged. So is one that
  is no whole number of symbols.


  Writes: packet_len. Tags on a prefix move to the first sample after it.

file_format: 1
