id: onebit_transmitter
label: One-Bit Transmitter
category: '[One-Bit MIMO]/Link'
flags: [python]

parameters:
- id: users
  label: Users
  dtype: int
  default: '4'
- id: pilot_length
  label: Pilot Length
  dtype: int
  default: '20'
- id: frame_length
  label: Frame Length
  dtype: raw
  default: '500'
- id: constellation
  label: Constellation
  dtype: raw
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  options: [None, "'dft'"]
  option_labels: [Scrambled, DFT]
  hide: part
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

inputs:
- domain: stream
  dtype: byte
  vlen: ${ users }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ users }

asserts:
- ${ 1 <= users <= 64 }
- ${ pilot_length >= users }
- ${ not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ len(len_tag_key) > 0 }
- ${ frame_length is None or pilot_length < frame_length <= 2**27 // users }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.transmitter(
        users=${users},
        pilot_length=${pilot_length},
        frame_length=${frame_length},
        constellation=${constellation},
        pilots=${pilots},
        len_tag_key=${len_tag_key},
        reference_tag_key=${reference_tag_key})

documentation: >
  Maps each user's constellation indices to symbols, and puts the pilots before each frame's data.


  Frame Length counts the pilots too. With None, each tagged packet of the input makes one frame.


  Constellation: a name, a list of points, or a Constellation Object. Pilots: Scrambled, DFT (the
  paper's), or an array shaped (pilot length, users).


  Reads: packet_len, if Frame Length is None.


  Writes: packet_len on the first pilot, and there also true_indices, the frame's data, for the
  Error Meter.

file_format: 1
