id: onebit_uplink_channel
label: One-Bit Uplink Channel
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
# Beside a waveform Users is hidden, and typed as text so that it raises no errors.
- id: users
  label: Users
  dtype: ${ 'string' if waveform else 'int' }
  default: '4'
  hide: ${ 'all' if waveform else 'none' }
- id: model
  label: Model
  dtype: enum
  default: rayleigh
  options: [rayleigh, laplacian, multipath, rician, sparse, file, array]
  option_labels: [Rayleigh, Laplacian, Multipath, Rician, Sparse, From a file, From an array or a function]
- id: taps
  label: Taps
  dtype: int
  default: '8'
  hide: ${ 'none' if model == 'multipath' or (waveform and model in ('rician', 'sparse')) else 'all' }
- id: angles_deg
  label: Angles (deg)
  dtype: raw
  default: None
  hide: ${ 'none' if model in ('laplacian', 'rician') else 'all' }
- id: spread_deg
  label: Spread (deg)
  dtype: real
  default: '10'
  hide: ${ 'none' if model == 'laplacian' else 'all' }
- id: rician_k_db
  label: Rician K (dB)
  dtype: real
  default: '10'
  hide: ${ 'none' if model == 'rician' else 'all' }
- id: rays
  label: Rays
  dtype: int
  default: '3'
  hide: ${ 'none' if model == 'sparse' else 'all' }
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if model == 'file' else 'all' }
- id: array
  label: Array
  dtype: raw
  default: None
  hide: ${ 'none' if model == 'array' else 'all' }
- id: normalize
  label: Normalize
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if model in ('file', 'array') else 'all' }
- id: powers_db
  label: Powers (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if powers_db is None else 'none' }
- id: frequency_offsets
  label: Frequency Offsets
  dtype: raw
  default: None
  hide: ${ 'part' if frequency_offsets is None else 'none' }
- id: delay_spread
  label: Delay Spread (samples)
  dtype: real
  default: '0'
  hide: ${ 'none' if delay_spread else 'part' }
  category: Advanced
- id: lateness
  label: Lateness (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if lateness is None else 'none' }
  category: Advanced
- id: doppler
  label: Doppler
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler else 'part' }
  category: Advanced
- id: interferers
  label: Interferers
  dtype: raw
  default: None
  hide: ${ 'none' if interferers else 'part' }
  category: Advanced
- id: clock_ppm
  label: Clock Errors (ppm)
  dtype: raw
  default: None
  hide: ${ 'part' if clock_ppm is None else 'none' }
  category: Advanced
- id: linewidth
  label: Linewidth
  dtype: real
  default: '0'
  hide: ${ 'none' if linewidth else 'part' }
  category: Advanced
- id: seed
  label: Seed
  dtype: raw
  default: '0'
  hide: part
  category: Advanced
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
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
  dtype: complex
  vlen: ${ waveform.users if waveform else users }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ waveform or 1 <= users <= 64 }
- ${ 1 <= antennas <= 1024 }
- ${ seed is None or seed >= 0 }
- ${ len(len_tag_key) > 0 }
- ${ (waveform.users if waveform else users) <= antennas }
- ${ taps >= 1 }
- ${ 1 <= rays <= 256 }
- ${ 0.001 <= spread_deg <= 180 }
- ${ angles_deg is None or len(angles_deg) == (waveform.users if waveform else users) }
- ${ powers_db is None or len(powers_db) == (waveform.users if waveform else users) }
- ${ 0 <= delay_spread <= 8192 }
- ${ delay_spread == 0 or model in ('rayleigh', 'laplacian') }
- ${ lateness is None or (len(lateness) == (waveform.users if waveform else users) if hasattr(lateness, '__len__') else 0 <= lateness <= 2**24) }
- ${ 0 <= doppler <= 0.5 }
- ${ interferers is None or all(len(pair) == 2 and pair[0] in ('noise', 'tone', 'pulses', 'chirp') for pair in interferers) }
- ${ clock_ppm is None or (len(clock_ppm) == (waveform.users if waveform else users) if hasattr(clock_ppm, '__len__') else 0 <= clock_ppm <= 1000) }
- ${ 0 <= linewidth <= 0.5 }
- ${ model != 'file' or len(file) > 0 }
- ${ model != 'array' or array is not None }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.uplink_channel(
    % if waveform():
        waveform=${waveform},
    % else:
        users=${users},
    % endif
        antennas=${antennas},
        model=${ file if model == 'file' else array if model == 'array' else repr(str(model)) },
        taps=${taps},
        angles_deg=${angles_deg},
        spread_deg=${spread_deg},
    % if model == 'rician':
        rician_k_db=${rician_k_db},
    % elif model == 'sparse':
        rays=${rays},
    % endif
        normalize=${normalize},
        powers_db=${powers_db},
        frequency_offsets=${frequency_offsets},
        delay_spread=${delay_spread},
        lateness=${lateness},
        doppler=${doppler},
        interferers=${interferers},
        clock_ppm=${clock_ppm},
        linewidth=${linewidth},
        seed=${seed},
        len_tag_key=${len_tag_key},
        true_csi_tag_key=${true_csi_tag_key})
  callbacks:
  - set_interferers(${interferers})

documentation: >
  The radio channel from the users to the antennas, with a new random draw for each frame.


  Waveform: the ID of a One-Bit Waveform block, or None. It gives the number of users, and the
  channel's delays are checked against it.


  Antennas: how many the base station has. Each item holds one sample from each.


  Users: how many transmitters send at the same time.


  Model: Rayleigh fades independently at each antenna. Laplacian is correlated across a
  half-wavelength linear array. Multipath has taps of equal power that convolve the stream, across
  frames too. Rician adds a line of sight to Rayleigh fading, and Sparse has a few rays from random
  angles. Your own channels, from a file or an array, are matrices shaped (count, antennas, users)
  or (count, taps, antennas, users), used in turn, or single-user rows shaped (count, antennas),
  from which each frame's users are drawn.


  Taps: the length of the Multipath channel, in samples. Rician and Sparse have this length with an
  OFDM Waveform, and are flat otherwise.


  Angles (deg): the direction of each user in the Laplacian or Rician model. None draws them: once
  for Laplacian, and in each frame for Rician.


  Spread (deg): how widely a user's paths scatter around its angle.


  Rician K (dB): the power of the line of sight over that of the scattered paths.


  Rays: how many each user has in the Sparse model.


  File: a .npy, .npz or .mat file of channels.


  Array: an expression for your channels. To name a file's variable or axes, give
  gr_onebit.read_array(...). Or a function f(rng, antennas, users) that draws one channel from the
  NumPy generator rng, shaped (antennas, users) or (taps, antennas, users); it is not normalized.


  Normalize: scales your channels to unit mean power, which the SNR refers to.


  Powers (dB): one value for each user, or None for 0 dB.


  Frequency Offsets: in cycles a symbol, one for each user or one for all.


  Delay Spread (samples): gives each user 8 Rayleigh or Laplacian paths at random delays up to
  this, whose power falls by 10 dB over that span. It need not be whole.


  Lateness (samples): how late the users' frames arrive. One number is the most, and each frame
  draws every user's; a list fixes each user's. It need not be whole. With an unaligned waveform,
  it and the channel are drawn once.


  Doppler: the largest shift, in cycles a sample, with which the channel fades within a frame.


  Interferers: other signals, such as [('tone', 15), ('noise', 5)]. Each has a kind (noise, tone,
  pulses or chirp) and its power in dB over a user's.


  Clock Errors (ppm): by how much the users' sample clocks are fast. One number is the most, and
  every user's is drawn once; a list fixes each user's.


  Linewidth: the phase noise of each user's oscillator, in hertz divided by the sample rate.


  Seed: the same number gives the same random draws in every run. None differs every run.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  True CSI Tag Key: the name of the tag that carries the true channel, from One-Bit Uplink
  Channel.


  Reads: packet_len.


  Writes: true_csi on each frame's first item, the channel as a flat c32vector in C order.

file_format: 1
