id: onebit_receiver
label: One-Bit Receiver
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
- id: pilot_length
  label: Pilot Length
  dtype: ${ 'string' if waveform else 'int' }
  default: '20'
  hide: ${ 'all' if waveform else 'none' }
- id: pilots
  label: Pilots
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  options: [None, "'dft'"]
  option_labels: [Scrambled, DFT]
  hide: ${ 'all' if waveform else 'part' }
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
  options: ["'svm'", "'turbo'", "'ep'", "'bmmse'", "'aqnm'", "'ls'", "'soft_svm'", "'ml'", "'nml'", "'osd'", "'bzf'", "'zf'", "'mrc'", "'rzf'"]
  option_labels: [svm, turbo, ep, bmmse, aqnm, ls, soft_svm, ml, nml, osd, bzf, zf, mrc, rzf (OFDM)]
- id: bits
  label: ADC Bits
  dtype: raw
  default: '1'
  options: ['1', '2', '3', '4', None]
  option_labels: ['1', '2', '3', '4', Full resolution]
  hide: ${ 'part' if bits == 1 else 'none' }
- id: refinements
  label: Refinements
  dtype: int
  default: '1'
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimated]
- id: covariance
  label: Covariance
  dtype: raw
  default: None
  hide: ${ 'part' if covariance is None else 'none' }
- id: estimate_offsets
  label: Frequency Offsets
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Ignore, Estimate and remove]
  hide: ${ 'none' if estimate_offsets else 'part' }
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
- ${ bits is None or type(bits) is int and 1 <= bits <= 4 }
- ${ bits == 1 or 'turbo' in method }
- ${ waveform or 1 <= users <= 64 }
- ${ waveform or pilot_length >= users }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ 0 <= refinements <= 1000 }
- ${ snr_db is None or snr_db >= -100 }
- ${ gamma is None or gamma >= 1 }
- ${ 1e-6 <= c <= 1e6 }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ not isinstance(method, str) or method in ['svm', 'turbo', 'ep', 'bmmse', 'aqnm', 'ls', 'soft_svm', 'ml', 'nml', 'osd', 'bzf', 'zf', 'mrc', 'rzf'] }
- ${ waveform or 'rzf' not in method }
- >-
  ${ not waveform or not isinstance(method, str) or method == 'turbo'
  or method in gr_onebit.receivers.prepared.methods_for(waveform).ESTIMATORS
  | gr_onebit.receivers.prepared.methods_for(waveform).DETECTORS
  # The Method must suit the type of the Waveform. }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.receiver(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        pilot_length=${pilot_length},
        pilots=${pilots},
        constellation=${constellation},
    % endif
        antennas=${antennas},
        method=${method},
        bits=${bits},
        refinements=${refinements},
        snr_db=${snr_db},
        covariance=${covariance},
        estimate_offsets=${estimate_offsets},
        gamma=${gamma},
        svm=gr_onebit.SvmOptions(c=${c}, loss='${loss}'),
        threads=${threads},
        len_tag_key=${len_tag_key},
        csi_tag_key=${csi_tag_key})
  callbacks:
  - set_snr_db(${snr_db})
  - set_refinements(${refinements})

documentation: >
  Channel estimator and detector in one. With one refinement it is the paper's joint CE-DD.


  Waveform: the ID of a One-Bit Waveform block. It may be of any type, and takes the place of the
  settings that describe the frame. With None, those settings describe a frame for flat fading.
  For OFDM the estimators are svm, bmmse, aqnm and ls, and the detectors svm and rzf.


  Method: a name, or a pair such as ('bmmse', 'svm') for the estimator and the detector. Each
  refinement estimates the channel again from the pilots and the detected data; they stop once the
  decisions no longer change.


  The method turbo pairs with no other. It chooses its own number of refinements, always looks for
  frequency offsets, and alone serves more than one ADC Bit: its input is then a Quantizer's
  levels, or samples that it quantizes frame by frame. It also writes user_snr_db, and active, a
  u8vector with 1 for each user who is on the air.


  Constellation: a name, a list of points, or a Constellation Object. Pilots: Scrambled, DFT (the
  paper's), or an array shaped (pilot length, users). SNR: a number, or Estimated to work it out
  from each frame. Covariance: None, or that of the channel across the antennas, shaped (users,
  antennas, antennas) or (antennas, antennas).


  LLRs: each user's bits in turn, most significant first, positive for 1. GNU Radio connects
  outputs in order, so give the soft symbols a Null Sink if you want the LLRs alone.


  Reads: packet_len, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged.


  Writes: packet_len, snr_db, and csi, the refined channel (antennas, users) as a flat c32vector
  in C order. Tags on the pilots move to the first data item. The method ep also writes
  user_snr_db, an f32vector. If frequency offsets are estimated, the f32vector frequency_offsets
  has them in cycles a symbol, and csi is for the frame's first item.

file_format: 1
