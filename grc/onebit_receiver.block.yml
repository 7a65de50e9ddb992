id: onebit_receiver
label: One-Bit Receiver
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
  options: ["'svm'", "'turbo'", "'ep'", "'bmmse'", "'lmmse'", "'aqnm'", "'ls'", "'soft_svm'", "'ml'", "'nml'", "'osd'", "'bzf'", "'zf'", "'mrc'", "'rzf'"]
  option_labels: [svm, turbo, ep, bmmse, lmmse, aqnm, ls, soft_svm, ml, nml, osd, bzf, zf, mrc, rzf (OFDM)]
- id: bits
  label: ADC Bits
  dtype: raw
  default: '1'
  options: ['1', '2', '3', '4', None]
  option_labels: ['1', '2', '3', '4', Full resolution]
  hide: ${ 'part' if bits == 1 else 'none' }
- id: ports
  label: Outputs
  dtype: enum
  default: '1'
  options: ['1', '2', '3']
  hide: part
  option_labels: [Indices, 'Indices, soft symbols', 'Indices, soft symbols, LLRs']
- id: refinements
  label: Refinements
  dtype: int
  default: '1'
  hide: ${ 'part' if method == 'turbo' else 'none' }
- id: estimate_offsets
  label: Frequency Offsets
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Ignore, Estimate and remove]
  hide: ${ 'none' if estimate_offsets else 'part' }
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
- id: covariance
  label: Covariance
  dtype: raw
  default: None
  hide: ${ 'part' if covariance is None else 'none' }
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
- ${ gr_onebit.checks.are_bits(bits, antennas) }
- ${ bits == 1 or gr_onebit.receivers.registry.serves_more_bits(method) }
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
- >-
  ${ gr_onebit.receivers.registry.suits(method, waveform.layout.kind if waveform else 'flat')
  # The Method must be a known one that suits the type of the Waveform. }
- >-
  ${ gr_onebit.receivers.registry.parse(method)[1] in (None, refinements) or refinements == 1
  # With a number in the Method, leave Refinements at 1. }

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
  Channel estimator and detector in one: frames from the antennas in, the users' data out. It
  serves flat fading and OFDM.


  Waveform: the ID of a One-Bit Waveform block of any type. The block's own settings for the frame
  then disappear. With None, they describe a frame for flat fading.


  Antennas: how many the base station has. Each item holds one sample from each.


  Method: turbo is the most accurate: it learns channel, data, noise and frequency offsets
  together, for any waveform. svm is the paper's support vector machine. ep (expectation
  propagation) is more accurate, for flat fading. The others are for comparison: see the Channel
  Estimator and the Detector. For OFDM the estimators are svm, bmmse, lmmse, aqnm and ls, and the
  detectors svm, lmmse and rzf. A pair such as ('bmmse', 'svm') names the estimator and the
  detector; turbo pairs with no other. You may also type the commands' spelling, such as 'ep:3'
  or 'bmmse+zf:1', whose number takes the place of Refinements.


  A whole receiver of your own is Method(receiver=FUNCTION), typed as the Method. It needs an Import
  block with: from gr_onebit.experiments import Method.


  ADC Bits: the resolution of the ADCs, or a list with each antenna's. Only turbo and lmmse, the
  linear receiver, serve more than one bit: the input is then a Quantizer's levels, or samples that
  are quantized frame by frame.


  Outputs: indices are the numbers of the detected constellation points. Soft symbols are the
  estimates before that decision, for plots. LLRs (log-likelihood ratios) are for a decoder: each
  user's bits in turn, most significant first, positive for 1. GNU Radio connects outputs in
  order, so give the soft symbols a Null Sink if you want the LLRs alone.


  Refinements: how often to estimate the channel again from the pilots and the detected data, and
  detect again. 0 uses the pilots alone; 1 is the paper's joint receiver. They stop once the
  decisions no longer change. turbo chooses its own number.


  Frequency Offsets: whether to estimate and remove each user's carrier frequency offset, as real
  radios need. turbo always does.


  Users: how many transmitters send at the same time.


  Pilot Length: how many known symbols begin each frame. More give a better channel estimate. At
  least one for each user.


  Pilots: Scrambled (the better choice), DFT (the paper's), or an array shaped (pilot length,
  users).


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  SNR (dB): the signal-to-noise ratio that the method assumes. Estimated works it out from each
  frame.


  Covariance: how the channel is correlated across the antennas, if you know it: an array (users,
  antennas, antennas) or (antennas, antennas). None assumes no correlation.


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


  Reads: packet_len, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged.


  Writes: packet_len, snr_db, and csi, the refined channel (antennas, users) as a flat c32vector
  in C order. Tags on the pilots move to the first data item. The method ep also writes
  user_snr_db, an f32vector. If frequency offsets are estimated, the f32vector frequency_offsets
  has them in cycles a symbol, and csi is for the frame's first item. The method turbo also writes
  user_snr_db, and active, a u8vector with 1 for each user who is on the air.

file_format: 1
