id: onebit_transmitter
label: One-Bit Transmitter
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
- id: frame_length
  label: Frame Length
  dtype: ${ 'string' if waveform else 'raw' }
  default: '500'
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
  options: [None, "'dft'"]
  option_labels: [Scrambled, DFT]
  hide: ${ 'all' if waveform else 'part' }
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
- ${ waveform or pilot_length >= users }
- ${ waveform or not isinstance(constellation, str) or constellation.lower().replace('-', '') in ('bpsk', 'qpsk', '8psk', '16qam', '64qam') }
- ${ len(len_tag_key) > 0 }
- ${ waveform or frame_length is None or pilot_length < frame_length <= 2**27 // users }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.transmitter(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
        pilot_length=${pilot_length},
        frame_length=${frame_length},
        constellation=${constellation},
        pilots=${pilots},
    % endif
        len_tag_key=${len_tag_key},
        reference_tag_key=${reference_tag_key})

documentation: >
  Maps each user's constellation indices to symbols, and puts the pilots before each frame's data.
  With an OFDM waveform it also does the inverse FFT and adds the cyclic prefixes.


  Waveform: the ID of a One-Bit Waveform block of any type. The block's own settings for the frame
  then disappear. With None, they describe a frame for flat fading.


  Users: how many transmitters send at the same time.


  Pilot Length: how many known symbols begin each frame. More give a better channel estimate. At
  least one for each user.


  Frame Length: the symbols in a frame, pilots included. With None, each tagged packet of the
  input makes one frame.


  Constellation: a name from the list, a list of points, or the ID of a Constellation Object.


  Pilots: Scrambled (the better choice), DFT (the paper's), or an array shaped (pilot length,
  users).


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  Reference Tag Key: the name of the tag that carries the data as sent, from the Transmitter to
  the Error Meter.


  Reads: packet_len, if Frame Length is None.


  Writes: packet_len on the first pilot, and there also true_indices, the frame's data, for the
  Error Meter.

file_format: 1
