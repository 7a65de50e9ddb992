id: onebit_ofdm_detector
label: One-Bit OFDM Detector
category: '[One-Bit MIMO]/OFDM'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: None
  options: [None, waveform]
  option_labels: [None (set below), waveform]
  hide: ${ 'none' if waveform else 'part' }
# Beside a waveform the loose settings are hidden, and typed as text so that they raise no errors.
- id: antennas
  label: Antennas
  dtype: int
  default: '16'
- id: users
  label: Users
  dtype: ${ 'string' if waveform else 'int' }
  default: '2'
  hide: ${ 'all' if waveform else 'none' }
- id: subcarriers
  label: Subcarriers
  dtype: ${ 'string' if waveform else 'int' }
  default: '256'
  hide: ${ 'all' if waveform else 'none' }
- id: constellation
  label: Constellation
  dtype: ${ 'string' if waveform else 'raw' }
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if waveform else 'none' }
- id: method
  label: Method
  dtype: raw
  default: "'svm'"
  options: ["'svm'", "'rzf'"]
  option_labels: [svm, rzf]
- id: occupied_carriers
  label: Occupied Carriers
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  hide: ${ 'all' if waveform else 'part' if occupied_carriers is None else 'none' }
- id: cp_length
  label: Prefix Length
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  options: [None]
  option_labels: [Removed]
  hide: ${ 'all' if waveform else 'part' }
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimated]
- id: c
  label: SVM C
  dtype: real
  default: '1.0'
  hide: part
- id: loss
  label: SVM Loss
  dtype: enum
  default: squared_hinge
  options: [squared_hinge, hinge]
  hide: part
  option_labels: [Squared hinge, Hinge]
- id: ports
  label: Outputs
  dtype: enum
  default: '1'
  options: ['1', '2', '3']
  hide: part
  option_labels: [Indices, 'Indices, soft symbols', 'Indices, soft symbols, LLRs']
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
  category: Tags
- id: csi_tag_key
  label: CSI Tag Key
  dtype: string
  default: csi
  hide: part
  category: Tags

inputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

outputs:
- label: indices
  domain: stream
  dtype: byte
  vlen: ${ waveform.users if waveform else users }
- label: soft
  domain: stream
  dtype: complex
  vlen: ${ waveform.users if waveform else users }
  optional: true
  hide: ${ ports == '1' }
- label: llr
  domain: stream
  dtype: float
  vlen: ${ waveform.users * waveform.constellation.bits_per_symbol if waveform else users * gr_onebit.Constellation(constellation).bits_per_symbol }
  optional: true
  hide: ${ ports != '3' }

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ 1 <= antennas <= 1024 }
- ${ waveform or 1 <= users <= 64 }
- ${ waveform or 1 <= subcarriers <= 8192 }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ waveform or cp_length is None or 0 <= cp_length <= subcarriers }
- ${ snr_db is None or snr_db >= -100 }
- ${ 1e-6 <= c <= 1e6 }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ not isinstance(method, str) or method in ['svm', 'rzf'] }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.ofdm_detector(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        subcarriers=${subcarriers},
        constellation=${constellation},
        occupied_carriers=${occupied_carriers},
        cp_length=${cp_length},
    % endif
        antennas=${antennas},
        method=${method},
        snr_db=${snr_db},
        svm=gr_onebit.SvmOptions(c=${c}, loss='${loss}'),
        threads=${threads},
        len_tag_key=${len_tag_key},
        csi_tag_key=${csi_tag_key})
  callbacks:
  - set_snr_db(${snr_db})

documentation: >
  Detects each frame of data symbols with the taps in its csi tag, and puts out one item for each
  occupied carrier. To run on the true channel, set the CSI Tag Key to true_csi.


  Waveform: the ID of a One-Bit Waveform block. It takes the place of the settings that describe
  the frame.


  Constellation: a name, a list of points, or a Constellation Object. SNR: a number, or Estimated
  to work it out from each frame. Occupied Carriers: None for all, or carrier numbers as GNU
  Radio's OFDM blocks take them, negative below DC.


  LLRs: each user's bits in turn, most significant first, positive for 1. GNU Radio connects
  outputs in order, so give the soft symbols a Null Sink if you want the LLRs alone.


  Reads: packet_len, csi, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged. So is one that
  is no whole number of symbols.


  Writes: packet_len and snr_db. Other tags stay within their symbol.

file_format: 1
