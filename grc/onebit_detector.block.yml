id: onebit_detector
label: One-Bit Detector
category: '[One-Bit MIMO]/Receivers'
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
  default: '32'
- id: users
  label: Users
  dtype: ${ 'string' if waveform else 'int' }
  default: '4'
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
  options: ["'svm'", "'ep'", "'ml'", "'nml'", "'osd'", "'bmmse'", "'aqnm'", "'bzf'", "'zf'", "'mrc'", "'rzf'"]
  option_labels: [svm, ep, ml, nml, osd, bmmse, aqnm, bzf, zf, mrc, rzf (OFDM)]
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimated]
- id: gamma
  label: Gamma
  dtype: raw
  default: None
  hide: part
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
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ snr_db is None or snr_db >= -100 }
- ${ gamma is None or gamma >= 1 }
- ${ 1e-6 <= c <= 1e6 }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ not isinstance(method, str) or method in ['svm', 'ep', 'ml', 'nml', 'osd', 'bmmse', 'aqnm', 'bzf', 'zf', 'mrc', 'rzf'] }
- ${ waveform or 'rzf' not in method }
- >-
  ${ not waveform or not isinstance(method, str)
  or method in gr_onebit.receivers.prepared.methods_for(waveform).DETECTORS
  # The Method must suit the type of the Waveform. }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.detector(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        constellation=${constellation},
    % endif
        antennas=${antennas},
        method=${method},
        snr_db=${snr_db},
        gamma=${gamma},
        svm=gr_onebit.SvmOptions(c=${c}, loss='${loss}'),
        threads=${threads},
        len_tag_key=${len_tag_key},
        csi_tag_key=${csi_tag_key})
  callbacks:
  - set_snr_db(${snr_db})
  - set_gamma(${gamma})

documentation: >
  Detects each frame of data with the channel in its csi tag. To run on the true channel, set the
  CSI Tag Key to true_csi.


  Waveform: the ID of a One-Bit Waveform block. It may be of any type, and takes the place of the
  settings that describe the frame. With None, those settings describe a frame for flat fading.
  For OFDM the methods are svm and rzf.


  Constellation: a name, a list of points, or a Constellation Object. SNR: a number, or Estimated
  to work it out from each frame. Gamma: the reach of stage 2; None is the paper's rule, and 1
  stops after stage 1.


  LLRs: each user's bits in turn, most significant first, positive for 1. GNU Radio connects
  outputs in order, so give the soft symbols a Null Sink if you want the LLRs alone.


  Reads: packet_len, csi, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged. So is one with
  no csi.


  Writes: packet_len, and snr_db, the SNR used. Other tags stay on their items. The method ep also
  writes user_snr_db, an f32vector.

file_format: 1
