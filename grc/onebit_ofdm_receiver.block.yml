id: onebit_ofdm_receiver
label: One-Bit OFDM Receiver
category: '[One-Bit MIMO]/7 OFDM without a Waveform'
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
- id: method
  label: Method
  dtype: raw
  default: "'svm'"
  options: ["'svm'", "'turbo'", "'bmmse'", "'lmmse'", "'aqnm'", "'ls'", "'rzf'"]
  option_labels: [svm, turbo, bmmse, lmmse, aqnm, ls, rzf]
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
  default: '2'
  hide: ${ 'all' if waveform else 'none' }
- id: subcarriers
  label: Subcarriers
  dtype: ${ 'string' if waveform else 'int' }
  default: '256'
  hide: ${ 'all' if waveform else 'none' }
- id: cp_length
  label: Prefix Length
  dtype: ${ 'string' if waveform else 'raw' }
  default: '16'
  options: [None]
  option_labels: [Removed]
  hide: ${ 'all' if waveform else 'none' }
- id: taps
  label: Taps
  dtype: ${ 'string' if waveform else 'int' }
  default: '8'
  hide: ${ 'all' if waveform else 'none' }
- id: pilots
  label: Pilots
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  hide: ${ 'all' if waveform else 'part' }
- id: constellation
  label: Constellation
  dtype: ${ 'string' if waveform else 'raw' }
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if waveform else 'none' }
- id: occupied_carriers
  label: Occupied Carriers
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  hide: ${ 'all' if waveform else 'part' if occupied_carriers is None else 'none' }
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
- ${ waveform or 1 <= subcarriers <= 8192 }
- ${ waveform or cp_length is None or 0 <= cp_length <= subcarriers }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ 0 <= refinements <= 1000 }
- ${ snr_db is None or snr_db >= -100 }
- ${ 1e-6 <= c <= 1e6 }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ waveform or 1 <= taps <= subcarriers // users }
- ${ waveform or cp_length is None or cp_length >= taps - 1 }
- >-
  ${ gr_onebit.receivers.registry.suits(method, waveform.layout.kind if waveform else 'OFDM')
  # The Method must be a known one that suits the type of the Waveform. }
- >-
  ${ gr_onebit.receivers.registry.parse(method)[1] in (None, refinements) or refinements == 1
  # With a number in the Method, leave Refinements at 1. }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.ofdm_receiver(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        subcarriers=${subcarriers},
        cp_length=${cp_length},
        taps=${taps},
        pilots=${pilots},
        constellation=${constellation},
        occupied_carriers=${occupied_carriers},
    % endif
        antennas=${antennas},
        method=${method},
        bits=${bits},
        refinements=${refinements},
        snr_db=${snr_db},
        estimate_offsets=${estimate_offsets},
        svm=gr_onebit.SvmOptions(c=${c}, loss='${loss}'),
        threads=${threads},
        len_tag_key=${len_tag_key},
        csi_tag_key=${csi_tag_key})
  callbacks:
  - set_snr_db(${snr_db})
  - set_refinements(${refinements})

documentation: >
  CP remover, channel estimator and detector in one. It puts out one item for each occupied
  carrier. The channel may have fewer taps than Taps.


  With a One-Bit Waveform block you do not need this one: One-Bit Receiver serves
  OFDM too.


  Waveform: the ID of a One-Bit Waveform block. The block's own settings for the frame then
  disappear. With None, they describe the frame.


  Antennas: how many the base station has. Each item holds one sample from each.


  Method: turbo is the most accurate: it learns channel, data, noise and frequency offsets
  together, for any waveform. svm is the paper's support vector machine. bmmse and aqnm are linear
  estimators that model the ADCs as added noise, and ls (least squares) ignores them. lmmse is a
  linear estimator and detector for any ADCs. rzf is regularised zero forcing, for OFDM.
  A pair such as ('bmmse', 'svm') names the estimator and the
  detector; turbo pairs with no other. You may also type the commands' spelling, such as 'svm:2' or
  'bmmse+rzf:1', whose number takes the place of Refinements.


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


  Subcarriers: the size of the FFT.


  Prefix Length: the samples in each cyclic prefix, at least Taps - 1. Removed: a CP Remover
  has taken them off.


  Taps: every delay of the channel lies within this many samples. The channel may be shorter.


  Pilots: None gives each user its own comb of carriers. Or give an array (subcarriers, users) in
  FFT bin order.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  Occupied Carriers: None for all, or carrier numbers as GNU Radio's OFDM blocks take them,
  negative below DC.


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
  overflow or the end of the stream) or holds NaN is dropped, counted and logged. So is one that
  is no whole number of symbols.


  Writes: packet_len, snr_db, and csi, the refined channel (taps, antennas, users) as a flat
  c32vector in C order. Tags on the pilots move to the first data item. If frequency offsets are
  estimated, the f32vector frequency_offsets has each user's. The method turbo also writes
  user_snr_db, and active, a u8vector with 1 for each user who is on the air.

file_format: 1
