id: onebit_error_meter
label: One-Bit Error Meter
category: '[One-Bit MIMO]/4 Emulation (flat and OFDM)'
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
- id: window
  label: Window (frames)
  dtype: int
  default: '50'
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
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
  category: Tags
- id: reference_tag_key
  label: Reference Tag Key
  dtype: string
  default: true_indices
  hide: part
  category: Tags
- id: csi_tag_key
  label: CSI Tag Key
  dtype: string
  default: csi
  hide: part
  category: Tags
- id: true_csi_tag_key
  label: True CSI Tag Key
  dtype: string
  default: true_csi
  hide: part
  category: Tags

inputs:
- domain: stream
  dtype: byte
  vlen: ${ waveform.users if waveform else users }

outputs:
- label: ber
  domain: stream
  dtype: float
  optional: true
- label: nmse
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ 1 <= antennas <= 1024 }
- ${ waveform or 1 <= users <= 64 }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ window >= 1 }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.error_meter(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        constellation=${constellation},
    % endif
        antennas=${antennas},
        window=${window},
        len_tag_key=${len_tag_key},
        reference_tag_key=${reference_tag_key},
        csi_tag_key=${csi_tag_key},
        true_csi_tag_key=${true_csi_tag_key})

documentation: >
  Counts bit errors and the error of the channel estimate. The truth travels in each frame's tags,
  so the count stays right after dropped frames.


  Waveform: the ID of a One-Bit Waveform block of any type. The block's own settings for the frame
  then disappear. With None, they describe the frame.


  Antennas: how many the base station has. Each item holds one sample from each.


  Window (frames): the outputs average over this many of the latest frames. They give one item a
  frame: ber, the share of wrong bits, and nmse, the normalised mean squared error of the channel
  estimate in dB (lower is better). From Python, ber(), user_ber() and nmse_db() give them for the
  whole run.


  Users: how many transmitters send at the same time.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  Reference Tag Key: the name of the tag that carries the data as sent, from the Transmitter to
  the Error Meter.


  CSI Tag Key: the name of the tag that carries the channel estimate (channel state information).


  True CSI Tag Key: the name of the tag that carries the true channel, from One-Bit Uplink
  Channel.


  Reads: packet_len, true_indices (from the Transmitter), and for the NMSE csi and true_csi.


  Writes: packet_len, of 1.

file_format: 1
