id: variable_onebit_waveform
label: One-Bit Waveform
category: '[One-Bit MIMO]/1 Waveform'
flags: [show_id, python]

parameters:
- id: type
  label: Type
  dtype: enum
  default: flat
  options: [flat, ofdm, grid, allocator, file]
  option_labels: [Flat fading, OFDM, Any grid, Carrier allocator, From a file]
- id: users
  label: Users
  dtype: int
  default: '4'
  hide: ${ 'none' if type in ('flat', 'ofdm') else 'all' }
- id: constellation
  label: Constellation
  dtype: raw
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'"]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if type == 'file' else 'none' }
- id: pilot_length
  label: Pilot Length
  dtype: int
  default: '20'
  hide: ${ 'none' if type == 'flat' else 'all' }
- id: frame_length
  label: Frame Length
  dtype: int
  default: '500'
  hide: ${ 'none' if type == 'flat' else 'all' }
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '256'
  hide: ${ 'none' if type == 'ofdm' else 'all' }
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
  hide: ${ 'none' if type == 'allocator' else 'all' }
- id: data_symbols
  label: Data Symbols
  dtype: int
  default: '9'
  hide: ${ 'none' if type in ('ofdm', 'allocator') else 'all' }
- id: cp_length
  label: Prefix Length
  dtype: raw
  default: '16'
  hide: ${ 'all' if type in ('flat', 'file') else 'none' }
- id: taps
  label: Taps
  dtype: int
  default: '8'
  hide: ${ 'all' if type in ('flat', 'file') else 'none' }
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  options: [None]
  option_labels: [All]
  hide: ${ 'none' if type == 'ofdm' else 'all' }
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  options: [None, "'dft'"]
  option_labels: [Scrambled, DFT]
  hide: ${ 'none' if type == 'flat' else 'all' }
- id: samples_per_symbol
  label: Samples/Symbol
  dtype: int
  default: '1'
  hide: ${ ('part' if samples_per_symbol == 1 else 'none') if type == 'flat' else 'all' }
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: ${ 'none' if type == 'flat' and samples_per_symbol != 1 else 'all' }
- id: aligned
  label: Users Aligned
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if type == 'ofdm' else 'all' }
- id: ofdm_pilots
  label: Pilots
  dtype: raw
  default: None
  options: [None]
  option_labels: [Comb]
  hide: ${ 'none' if type == 'ofdm' and aligned else 'all' }
- id: grid_pilots
  label: Pilot Grid
  dtype: raw
  default: None
  hide: ${ 'none' if type == 'grid' else 'all' }
- id: grid_data
  label: Data Mask
  dtype: raw
  default: None
  hide: ${ 'none' if type == 'grid' else 'all' }
- id: allocator_carriers
  label: Occupied Carriers
  dtype: raw
  default: ([k for k in range(-26, 27) if k not in (-21, -7, 0, 7, 21)],)
  hide: ${ 'none' if type == 'allocator' else 'all' }
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: ((-21, -7, 7, 21),)
  hide: ${ 'none' if type == 'allocator' else 'all' }
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: ((1, 1, 1, -1),)
  hide: ${ 'none' if type == 'allocator' else 'all' }
- id: sync_words
  label: Sync Words
  dtype: raw
  default: None
  hide: ${ 'none' if type == 'allocator' else 'all' }
- id: output_is_shifted
  label: Shift Output
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if type == 'allocator' else 'all' }
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if type == 'file' else 'all' }

# Companion builds the waveform as you edit, so it shows the library's own error messages.
value: >-
  ${ gr_onebit.Waveform.flat(users, pilot_length, frame_length, constellation, pilots,
  samples_per_symbol, rolloff)
  if type == 'flat' else
  gr_onebit.Waveform.ofdm(users, subcarriers, cp_length, taps, data_symbols, occupied_carriers,
  constellation, ofdm_pilots if aligned else None, aligned)
  if type == 'ofdm' else
  gr_onebit.Waveform.grid(grid_pilots, grid_data, cp_length, taps, constellation)
  if type == 'grid' else
  gr_onebit.Waveform.from_allocator(fft_len, allocator_carriers, pilot_carriers, pilot_symbols,
  sync_words, data_symbols, cp_length, taps, constellation, output_is_shifted)
  if type == 'allocator' else
  gr_onebit.Waveform.load(file) }

# No keyword arguments: Companion would take `users=` for a use of a variable of that name, and
# find a circular dependency if that variable is `waveform.users`. The parentheses keep a value
# such as `16, 20` one argument.
templates:
  imports: import gr_onebit
  var_make: |-
    % if type == 'flat':
    self.${id} = ${id} = gr_onebit.Waveform.flat(
        ${users}, ${pilot_length}, ${frame_length}, (${constellation}), (${pilots or None}),
        ${samples_per_symbol}, ${rolloff})
    % elif type == 'ofdm':
    self.${id} = ${id} = gr_onebit.Waveform.ofdm(
        ${users}, ${subcarriers}, (${cp_length}), ${taps}, ${data_symbols},
        (${occupied_carriers or None}), (${constellation}),
        (${ofdm_pilots or None}) if ${aligned} else None, ${aligned})
    % elif type == 'grid':
    self.${id} = ${id} = gr_onebit.Waveform.grid(
        (${grid_pilots}), (${grid_data}), (${cp_length}), ${taps}, (${constellation}))
    % elif type == 'allocator':
    self.${id} = ${id} = gr_onebit.Waveform.from_allocator(
        ${fft_len}, (${allocator_carriers}), (${pilot_carriers}), (${pilot_symbols}),
        (${sync_words}), ${data_symbols}, (${cp_length}), ${taps}, (${constellation}),
        ${output_is_shifted})
    % else:
    self.${id} = ${id} = gr_onebit.Waveform.load(${file})
    % endif

documentation: >
  All that a transmitter and a receiver must agree on: the users, the constellation, the pilots
  and the frame. Give its ID as the Waveform of the other blocks. Stock blocks can use its users,
  data_length and frame_samples, as in waveform.users.


  Type: Flat fading is pilots, then data, on a single carrier. OFDM is one symbol of pilots, then
  symbols of data. Any grid is an OFDM frame of your own design. Carrier allocator is the frame of
  GNU Radio's OFDM Carrier Allocator, with one allocator for each user: copy its settings. From a
  file reads a saved waveform.


  Users: how many transmitters send at the same time.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  Pilot Length: how many known symbols begin each frame. More give a better channel estimate. At
  least one for each user.


  Frame Length: the symbols in a frame, pilots included.


  Subcarriers: the size of the FFT.


  FFT Length: the allocator's number of subcarriers.


  Data Symbols: the OFDM symbols after the pilot symbol or the sync words.


  Prefix Length: the samples in each cyclic prefix. Any grid also takes one number for each
  symbol.


  Taps: every delay of the channel, a user's lateness included, lies within this many samples.


  Occupied Carriers: All, or carrier numbers, negative below DC. For the Carrier allocator, as in
  that block.


  Pilots: for flat fading, Scrambled (the better choice), DFT (the paper's), or an array shaped
  (pilot length, users). For OFDM, Comb gives each user its own carriers; or give an array
  (subcarriers, users) in FFT bin order.


  Samples/Symbol: with 2 to 8, the symbols are root-raised-cosine pulses. The lengths still count
  symbols.


  Roll-off: the excess bandwidth of those pulses.


  Users Aligned: Yes if all users share a clock and start each frame together. No lets each send
  when it likes, on its own carrier, for one more pilot symbol; use it with the Terminal and the
  Base Station.


  Pilot Grid: an array (symbols, subcarriers, users) in FFT bin order, zero where a user sends no
  pilot.


  Data Mask: a boolean array (symbols, subcarriers), true where data are sent.


  Pilot Carriers: the allocator's carriers for pilots among the data.


  Pilot Symbols: what all the allocators send on those, or a list with each user's.


  Sync Words: a list with each user's. The channel is estimated from them, so let the users take
  turns, or give each its own carriers.


  Shift Output: as in the allocator: Yes has DC in the middle.


  File: what Waveform.save wrote. Companion reads it as you edit, so give its full path.

file_format: 1
