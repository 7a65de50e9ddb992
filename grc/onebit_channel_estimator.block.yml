id: onebit_channel_estimator
label: One-Bit Channel Estimator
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
- id: method
  label: Method
  dtype: raw
  default: "'svm'"
  options: ["'svm'", "'ep'", "'bmmse'", "'aqnm'", "'ls'", "'soft_svm'"]
  option_labels: [svm, ep, bmmse, aqnm, ls, soft_svm]
- id: covariance
  label: Covariance
  dtype: raw
  default: None
  hide: ${ 'part' if covariance is None else 'none' }
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimated]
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
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ 1 <= antennas <= 1024 }
- ${ waveform or 1 <= users <= 64 }
- ${ waveform or pilot_length >= users }
- ${ snr_db is None or snr_db >= -100 }
- ${ 1e-6 <= c <= 1e6 }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ not isinstance(method, str) or method in ['svm', 'ep', 'bmmse', 'aqnm', 'ls', 'soft_svm'] }
- >-
  ${ not waveform or not isinstance(method, str)
  or method in gr_onebit.receivers.prepared.methods_for(waveform).ESTIMATORS
  # The Method must suit the type of the Waveform. }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.channel_estimator(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        pilot_length=${pilot_length},
        pilots=${pilots},
    % endif
        antennas=${antennas},
        method=${method},
        covariance=${covariance},
        snr_db=${snr_db},
        svm=gr_onebit.SvmOptions(c=${c}, loss='${loss}'),
        threads=${threads},
        len_tag_key=${len_tag_key},
        csi_tag_key=${csi_tag_key})
  callbacks:
  - set_snr_db(${snr_db})

documentation: >
  Estimates the channel from each frame's pilots, takes them out, and passes the data on.


  Waveform: the ID of a One-Bit Waveform block. It may be of any type, and takes the place of the
  settings that describe the frame. With None, those settings describe a frame for flat fading.
  For OFDM the methods are svm, bmmse, aqnm and ls, and csi is (taps, antennas, users).


  Pilots: Scrambled, DFT (the paper's), or an array shaped (pilot length, users). Covariance:
  None, or that of the channel across the antennas, shaped (users, antennas, antennas) or
  (antennas, antennas).


  Reads: packet_len, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged.


  Writes: packet_len for the data, and csi, the channel (antennas, users) as a flat c32vector in C
  order. Tags on the pilots move to the first data item.

file_format: 1
