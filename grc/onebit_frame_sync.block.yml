id: onebit_frame_sync
label: One-Bit Frame Sync
category: '[One-Bit MIMO]/Radio'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '32'
- id: users
  label: Users
  dtype: int
  default: '4'
- id: waveform
  label: Waveform
  dtype: enum
  default: flat
  options: [flat, ofdm]
  option_labels: [Flat fading, OFDM]
  hide: part
- id: pilot_length
  label: Pilot Length
  dtype: int
  default: '20'
  hide: ${ 'none' if waveform == 'flat' else 'all' }
- id: frame_length
  label: Frame Length
  dtype: int
  default: '500'
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '256'
  hide: ${ 'none' if waveform == 'ofdm' else 'all' }
- id: cp_length
  label: Prefix Length
  dtype: raw
  default: '16'
  options: [None]
  option_labels: [Removed]
  hide: ${ 'none' if waveform == 'ofdm' else 'all' }
- id: taps
  label: Taps
  dtype: int
  default: '8'
  hide: ${ 'none' if waveform == 'ofdm' else 'all' }
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  hide: ${ 'none' if waveform == 'ofdm' else 'all' }
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: part
- id: false_alarm_rate
  label: False-Alarm Rate
  dtype: real
  default: 1e-8
  hide: part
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
- ${ 1 <= antennas <= 1024 }
- ${ 1 <= users <= 64 }
- ${ users <= antennas }
- ${ waveform == 'ofdm' or users < pilot_length < frame_length }
- ${ waveform == 'flat' or 1 <= subcarriers <= 8192 }
- ${ waveform == 'flat' or 0 <= taps - 1 <= cp_length <= subcarriers }
- ${ waveform == 'flat' or frame_length % (subcarriers + cp_length) == 0 }
- ${ not (isinstance(pilots, str) and pilots == 'dft') }
- ${ 1e-30 <= false_alarm_rate <= 0.01 }
- ${ len(len_tag_key) > 0 }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.frame_sync(
        antennas=${antennas},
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
        false_alarm_rate=${false_alarm_rate},
        len_tag_key=${len_tag_key})

documentation: >
  Finds frames in an untagged stream by their pilots, back to back or in bursts, and passes on the
  whole ones. It needs one sample a symbol, and users that are aligned in time.


  Frame Length: in items, with the pilots, and for OFDM with all prefixes. Pilots: None for the
  default ones, an array or a file. DFT pilots cannot mark a position, and are refused.
  False-Alarm Rate: for each item.


  Reads: rx_time, rx_rate. A frame that is cut short (by the next frame's pilots, an overflow or
  the end of the stream) or holds NaN is dropped, counted and logged.


  Writes: packet_len. Other tags inside a frame stay on their items.

file_format: 1
