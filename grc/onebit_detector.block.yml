id: onebit_detector
label: One-Bit Detector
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
  options: ["'svm'", "'ep'", "'ml'", "'nml'", "'osd'", "'bmmse'", "'lmmse'", "'aqnm'", "'bzf'", "'zf'", "'mrc'", "'rzf'"]
  option_labels: [svm, ep, ml, nml, osd, bmmse, lmmse, aqnm, bzf, zf, mrc, rzf (OFDM)]
- id: ports
  label: Outputs
  dtype: enum
  default: '1'
  options: ['1', '2', '3']
  hide: part
  option_labels: [Indices, 'Indices, soft symbols', 'Indices, soft symbols, LLRs']
# Beside a waveform the loose settings are hidden, and typed as text so that they raise no errors.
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
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Estimated]
  hide: ${ 'part' if snr_db is None else 'none' }
  category: Advanced
- id: gamma
  label: Gamma
  dtype: raw
  default: None
  hide: part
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
- ${ not isinstance(method, str) or method in ['svm', 'ep', 'ml', 'nml', 'osd', 'bmmse', 'lmmse', 'aqnm', 'bzf', 'zf', 'mrc', 'rzf'] }
- ${ waveform or 'rzf' not in method }
- >-
  ${ not waveform or not isinstance(method, str)
  or method in gr_onebit.receivers.registry.DETECTORS[waveform.layout.kind]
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
  Detects each frame of data with the channel in its csi tag, on flat fading or OFDM. To run on the
  true channel, set the CSI Tag Key to true_csi.


  Waveform: the ID of a One-Bit Waveform block of any type. The block's own settings for the frame
  then disappear. With None, they describe a frame for flat fading.


  Antennas: how many the base station has. Each item holds one sample from each.


  Method: svm is the paper's support vector machine. ep (expectation propagation) is more
  accurate, for flat fading. ml (maximum likelihood) tries every combination of symbols; nml (near
  ML) and osd (one-bit sphere decoding) try a short list. zf (zero forcing) and mrc (maximum-ratio
  combining) are linear, as are bmmse, lmmse, aqnm and bzf, which allow for the ADCs. rzf is
  regularised zero forcing, for OFDM. For OFDM choose svm, lmmse or rzf.


  Outputs: indices are the numbers of the detected constellation points. Soft symbols are the
  estimates before that decision, for plots. LLRs (log-likelihood ratios) are for a decoder: each
  user's bits in turn, most significant first, positive for 1. GNU Radio connects outputs in
  order, so give the soft symbols a Null Sink if you want the LLRs alone.


  Users: how many transmitters send at the same time.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  SNR (dB): the signal-to-noise ratio that the method assumes. Estimated works it out from each
  frame.


  Gamma: after a first estimate, the svm detector tries every point that is less than Gamma times
  as far from it as the nearest one. Larger is slower and more accurate; 1 tries no others. None
  chooses 1.3 to 3 by the SNR, as the paper does.


  SVM C: how much the svm methods weigh agreement with the received signs against a small
  solution. 1 is the paper's.


  SVM Loss: how the svm methods charge for a sign that disagrees. Squared hinge is faster and
  gives better estimates; Hinge is as in the paper's text.


  Threads: how many frames to work on at once. The output is the same.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  CSI Tag Key: the name of the tag that carries the channel estimate (channel state information).


  Reads: packet_len, csi, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged. So is one with
  no csi.


  Writes: packet_len, and snr_db, the SNR used. Other tags stay on their items. The method ep also
  writes user_snr_db, an f32vector.

file_format: 1
