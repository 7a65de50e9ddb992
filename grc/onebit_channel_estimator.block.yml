id: onebit_channel_estimator
label: One-Bit Channel Estimator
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
  default: '32'
- id: method
  label: Method
  dtype: raw
  default: "'svm'"
  options: ["'svm'", "'ep'", "'bmmse'", "'lmmse'", "'aqnm'", "'ls'", "'soft_svm'"]
  option_labels: [svm, ep, bmmse, lmmse, aqnm, ls, soft_svm]
# Beside a waveform the loose settings are hidden, and typed as text so that they raise no errors.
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
- id: covariance
  label: Covariance
  dtype: raw
  default: None
  hide: ${ 'part' if covariance is None else 'none' }
  category: Advanced
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimated]
  hide: ${ 'part' if snr_db is None else 'none' }
  category: Advanced
- id: c
  label: SVM C
  dtype: real
  default: '1.0'
  hide: part
  category: Advanced
- id: loss
  label: SVM Loss
  dtype: enum
  default: squared_hinge
  options: [squared_hinge, hinge]
  hide: part
  option_labels: [Squared hinge, Hinge]
  category: Advanced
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
- ${ not isinstance(method, str) or method in ['svm', 'ep', 'bmmse', 'lmmse', 'aqnm', 'ls', 'soft_svm'] }
- >-
  ${ not waveform or not isinstance(method, str)
  or method in gr_onebit.receivers.registry.ESTIMATORS[waveform.layout.kind]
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
  Estimates the channel from each frame's pilots, takes them out, and passes the data on. It
  serves flat fading and OFDM.


  Waveform: the ID of a One-Bit Waveform block of any type. The block's own settings for the frame
  then disappear. With None, they describe a frame for flat fading.


  Antennas: how many the base station has. Each item holds one sample from each.


  Method: svm is the paper's support vector machine. ep (expectation propagation) is more
  accurate, for flat fading. bmmse, lmmse and aqnm are linear estimators that model the ADCs as
  added noise, and ls (least squares) ignores them. soft_svm is a slower variant of svm. For OFDM
  choose svm, bmmse, lmmse, aqnm or ls; csi is then (taps, antennas, users).


  Users: how many transmitters send at the same time.


  Pilot Length: how many known symbols begin each frame. More give a better channel estimate. At
  least one for each user.


  Pilots: Scrambled (the better choice), DFT (the paper's), or an array shaped (pilot length,
  users).


  Covariance: how the channel is correlated across the antennas, if you know it: an array (users,
  antennas, antennas) or (antennas, antennas). None assumes no correlation.


  SNR (dB): the signal-to-noise ratio that the method assumes. Estimated works it out from each
  frame.


  SVM C: how much the svm methods weigh agreement with the received signs against a small
  solution. 1 is the paper's.


  SVM Loss: how the svm methods charge for a sign that disagrees. Squared hinge is faster and
  gives better estimates; Hinge is as in the paper's text.


  Threads: how many frames to work on at once. The output is the same.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  CSI Tag Key: the name of the tag that carries the channel estimate (channel state information).


  Reads: packet_len, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged.


  Writes: packet_len for the data, and csi, the channel (antennas, users) as a flat c32vector in C
  order. Tags on the pilots move to the first data item.

file_format: 1
