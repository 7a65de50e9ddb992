id: onebit_ofdm_detector
label: One-Bit OFDM Detector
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
  options: ["'svm'", "'lmmse'", "'rzf'"]
  option_labels: [svm, lmmse, rzf]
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
- ${ waveform or 1 <= users <= 64 }
- ${ waveform or 1 <= subcarriers <= 8192 }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ waveform or cp_length is None or 0 <= cp_length <= subcarriers }
- ${ snr_db is None or snr_db >= -100 }
- ${ 1e-6 <= c <= 1e6 }
- ${ 1 <= threads <= 256 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ not isinstance(method, str) or method in ['svm', 'lmmse', 'rzf'] }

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


  With a One-Bit Waveform block you do not need this one: One-Bit Detector serves
  OFDM too.


  Waveform: the ID of a One-Bit Waveform block. The block's own settings for the frame then
  disappear. With None, they describe the frame.


  Antennas: how many the base station has. Each item holds one sample from each.


  Method: svm is the paper's support vector machine. lmmse is the linear MMSE detector that
  allows for the ADCs. rzf is regularised zero forcing, for OFDM.


  Outputs: indices are the numbers of the detected constellation points. Soft symbols are the
  estimates before that decision, for plots. LLRs (log-likelihood ratios) are for a decoder: each
  user's bits in turn, most significant first, positive for 1. GNU Radio connects outputs in
  order, so give the soft symbols a Null Sink if you want the LLRs alone.


  Users: how many transmitters send at the same time.


  Subcarriers: the size of the FFT.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  Occupied Carriers: None for all, or carrier numbers as GNU Radio's OFDM blocks take them,
  negative below DC.


  Prefix Length: the samples in each cyclic prefix, at least Taps - 1. Removed: a CP Remover
  has taken them off.


  SNR (dB): the signal-to-noise ratio that the method assumes. Estimated works it out from each
  frame.


  SVM C: how much the svm methods weigh agreement with the received signs against a small
  solution. 1 is the paper's.


  SVM Loss: how the svm methods charge for a sign that disagrees. Squared hinge is faster and
  gives better estimates; Hinge is as in the paper's text.


  Threads: how many frames to work on at once. The output is the same.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  CSI Tag Key: the name of the tag that carries the channel estimate (channel state information).


  Reads: packet_len, csi, rx_time, rx_rate. A frame that is cut short (by the next packet_len, an
  overflow or the end of the stream) or holds NaN is dropped, counted and logged. So is one that
  is no whole number of symbols.


  Writes: packet_len and snr_db. Other tags stay within their symbol.

file_format: 1
