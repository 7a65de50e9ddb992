id: onebit_ofdm_transmitter
label: One-Bit OFDM Transmitter
category: '[One-Bit MIMO]/OFDM'
flags: [python]

parameters:
- id: users
  label: Users
  dtype: int
  default: '2'
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '256'
- id: cp_length
  label: Prefix Length
  dtype: int
  default: '16'
- id: data_symbols
  label: Data Symbols
  dtype: raw
  default: '9'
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
  hide: part
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  hide: ${ 'part' if occupied_carriers is None else 'none' }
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
- ${ 1 <= subcarriers <= 8192 }
- ${ cp_length is None or 0 <= cp_length <= subcarriers }
- ${ not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ len(len_tag_key) > 0 }
- ${ data_symbols is None or data_symbols >= 1 }
- ${ users <= subcarriers }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.ofdm_transmitter(
        users=${users},
        subcarriers=${subcarriers},
        cp_length=${cp_length},
        data_symbols=${data_symbols},
        constellation=${constellation},
        pilots=${pilots},
        occupied_carriers=${occupied_carriers},
        len_tag_key=${len_tag_key},
        reference_tag_key=${reference_tag_key})

documentation: >
  Takes one item of indices for each occupied carrier. Each frame is the pilot symbol and the data
  symbols, through the unitary inverse DFT and with their prefixes. With Data Symbols of None,
  each tagged packet of the input makes one frame.


  Constellation: a name, a list of points, or a Constellation Object. Occupied Carriers: None for
  all, or carrier numbers as GNU Radio's OFDM blocks take them, negative below DC. Pilots: None
  for the comb pilots, or an array (subcarriers, users) in FFT bin order.


  Reads: packet_len, if Data Symbols is None.


  Writes: packet_len and true_indices on each frame's first item.

file_format: 1
