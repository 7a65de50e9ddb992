id: onebit_frame_sync
label: One-Bit Frame Sync
category: '[One-Bit MIMO]/6 Streams from Radios'
flags: [python]

parameters:
# Saved flowgraphs use the id `waveform` for the choice between flat fading and OFDM.
- id: waveform_variable
  label: Waveform
  dtype: raw
  default: None
  options: [None, waveform]
  option_labels: [None (set below), waveform]
  hide: ${ 'none' if waveform_variable else 'part' }
- id: antennas
  label: Antennas
  dtype: int
  default: '32'
- id: waveform
  label: Frame Type
  dtype: enum
  default: flat
  options: [flat, ofdm]
  option_labels: [Flat fading, OFDM]
  hide: ${ 'all' if waveform_variable else 'part' }
# Beside a waveform the loose settings are hidden, and typed as text so that they raise no errors.
- id: users
  label: Users
  dtype: ${ 'string' if waveform_variable else 'int' }
  default: '4'
  hide: ${ 'all' if waveform_variable else 'none' }
- id: pilot_length
  label: Pilot Length
  dtype: ${ 'string' if waveform_variable else 'int' }
  default: '20'
  hide: ${ 'all' if waveform_variable or waveform != 'flat' else 'none' }
- id: frame_length
  label: Frame Length
  dtype: ${ 'string' if waveform_variable else 'int' }
  default: '500'
  hide: ${ 'all' if waveform_variable else 'none' }
- id: subcarriers
  label: Subcarriers
  dtype: ${ 'string' if waveform_variable else 'int' }
  default: '256'
  hide: ${ 'all' if waveform_variable or waveform != 'ofdm' else 'none' }
- id: cp_length
  label: Prefix Length
  dtype: ${ 'string' if waveform_variable else 'raw' }
  default: '16'
  options: [None]
  option_labels: [Removed]
  hide: ${ 'all' if waveform_variable or waveform != 'ofdm' else 'none' }
- id: taps
  label: Taps
  dtype: ${ 'string' if waveform_variable else 'int' }
  default: '8'
  hide: ${ 'all' if waveform_variable or waveform != 'ofdm' else 'none' }
- id: occupied_carriers
  label: Occupied Carriers
  dtype: ${ 'string' if waveform_variable else 'raw' }
  default: None
  hide: ${ 'all' if waveform_variable or waveform != 'ofdm' else 'none' }
- id: pilots
  label: Pilots
  dtype: ${ 'string' if waveform_variable else 'raw' }
  default: None
  hide: ${ 'all' if waveform_variable else 'part' }
- id: false_alarm_rate
  label: False-Alarm Rate
  dtype: real
  default: 1e-8
  hide: part
  category: Advanced
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
  category: Tags

inputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ waveform_variable is None or isinstance(waveform_variable, gr_onebit.Waveform) }
- ${ 1 <= antennas <= 1024 }
- ${ waveform_variable or 1 <= users <= 64 }
- ${ (waveform_variable.users if waveform_variable else users) <= antennas }
- ${ waveform_variable or waveform == 'ofdm' or users < pilot_length < frame_length }
- ${ waveform_variable or waveform == 'flat' or 1 <= subcarriers <= 8192 }
- ${ waveform_variable or waveform == 'flat' or 0 <= taps - 1 <= cp_length <= subcarriers }
- ${ waveform_variable or waveform == 'flat' or frame_length % (subcarriers + cp_length) == 0 }
- ${ waveform_variable or not (isinstance(pilots, str) and pilots == 'dft') }
- ${ 1e-30 <= false_alarm_rate <= 0.01 }
- ${ len(len_tag_key) > 0 }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.frame_sync(
        antennas=${antennas},
    % if waveform_variable():
        waveform=${waveform_variable},
    % else:
        users=${users},
      % if waveform == 'ofdm':
        subcarriers=${subcarriers},
        cp_length=${cp_length},
        taps=${taps},
        occupied_carriers=${occupied_carriers},
      % else:
        pilot_length=${pilot_length},
      % endif
        frame_length=${frame_length},
        pilots=${pilots},
    % endif
        false_alarm_rate=${false_alarm_rate},
        len_tag_key=${len_tag_key})

documentation: >
  Finds frames in an untagged stream by their pilots, back to back or in bursts, and passes on the
  whole ones. It serves flat fading and OFDM, and needs users that are aligned in time.


  Waveform: the ID of a One-Bit Waveform block of any type. The block's own settings for the frame
  then disappear. With None, they describe a frame of the Frame Type.


  Antennas: how many the base station has. Each item holds one sample from each.


  Frame Type: a single carrier with flat fading, or OFDM.


  Users: how many transmitters send at the same time.


  Pilot Length: how many known symbols begin each frame. More give a better channel estimate. At
  least one for each user.


  Frame Length: in items, with the pilots, and for OFDM with all prefixes.


  Subcarriers: the size of the FFT.


  Prefix Length: the samples in each cyclic prefix, at least Taps - 1.


  Taps: every delay of the channel lies within this many samples. The channel may be shorter.


  Occupied Carriers: None for all, or carrier numbers as GNU Radio's OFDM blocks take them,
  negative below DC.


  Pilots: None for the default ones, an array or a file. DFT pilots cannot mark a position, and
  are refused.


  False-Alarm Rate: the chance, for each item, that noise is taken for the start of a frame. A
  higher one finds weaker frames.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  Reads: rx_time, rx_rate. A frame that is cut short (by the next frame's pilots, an overflow or
  the end of the stream) or holds NaN is dropped, counted and logged.


  Writes: packet_len. Other tags inside a frame stay on their items.

file_format: 1
