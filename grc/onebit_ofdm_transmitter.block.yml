id: onebit_ofdm_transmitter
label: One-Bit OFDM Transmitter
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
  dtype: ${ 'string' if waveform else 'int' }
  default: '16'
  hide: ${ 'all' if waveform else 'none' }
- id: data_symbols
  label: Data Symbols
  dtype: ${ 'string' if waveform else 'raw' }
  default: '9'
  hide: ${ 'all' if waveform else 'none' }
- id: constellation
  label: Constellation
  dtype: ${ 'string' if waveform else 'raw' }
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if waveform else 'none' }
- id: pilots
  label: Pilots
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  hide: ${ 'all' if waveform else 'part' }
- id: occupied_carriers
  label: Occupied Carriers
  dtype: ${ 'string' if waveform else 'raw' }
  default: None
  hide: ${ 'all' if waveform else 'part' if occupied_carriers is None else 'none' }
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
  vlen: ${ waveform.users if waveform else users }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.users if waveform else users }

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ waveform or 1 <= users <= 64 }
- ${ waveform or 1 <= subcarriers <= 8192 }
- ${ waveform or cp_length is None or 0 <= cp_length <= subcarriers }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ len(len_tag_key) > 0 }
- ${ waveform or data_symbols is None or data_symbols >= 1 }
- ${ waveform or users <= subcarriers }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.ofdm_transmitter(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        subcarriers=${subcarriers},
        cp_length=${cp_length},
        data_symbols=${data_symbols},
        constellation=${constellation},
        pilots=${pilots},
        occupied_carriers=${occupied_carriers},
    % endif
        len_tag_key=${len_tag_key},
        reference_tag_key=${reference_tag_key})

documentation: >
  Takes one item of indices for each occupied carrier. Each frame is the pilot symbol and the data
  symbols, through the unitary inverse DFT and with their prefixes.


  With a One-Bit Waveform block you do not need this one: One-Bit Transmitter serves
  OFDM too.


  Waveform: the ID of a One-Bit Waveform block. The block's own settings for the frame then
  disappear. With None, they describe the frame.


  Users: how many transmitters send at the same time.


  Subcarriers: the size of the FFT.


  Prefix Length: the samples in each cyclic prefix.


  Data Symbols: the OFDM symbols of data in a frame. With None, each tagged packet of the input
  makes one frame.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  Pilots: None gives each user its own comb of carriers. Or give an array (subcarriers, users) in
  FFT bin order.


  Occupied Carriers: None for all, or carrier numbers as GNU Radio's OFDM blocks take them,
  negative below DC.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  Reference Tag Key: the name of the tag that carries the data as sent, from the Transmitter to
  the Error Meter.


  Reads: packet_len, if Data Symbols is None.


  Writes: packet_len and true_indices on each frame's first item.

file_format: 1
