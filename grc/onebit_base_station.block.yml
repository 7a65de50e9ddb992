id: onebit_base_station
label: One-Bit Base Station
category: '[One-Bit MIMO]/3 Terminal and Base Station'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  options: [waveform]
- id: antennas
  label: Antennas
  dtype: int
  default: '32'
- id: input
  label: Input
  dtype: enum
  default: vector
  options: [vector, ports, packed]
  option_labels: [One vector, A port for each antenna, Packed]
  hide: part
- id: method
  label: Method
  dtype: raw
  default: "'turbo'"
  options: ["'turbo'", "'svm'", "'svm:0'", "'ep:3'", "'lmmse'"]
  option_labels: [turbo, svm, 'svm:0', 'ep:3', lmmse]
  hide: ${ 'part' if method == 'turbo' else 'none' }
- id: bits
  label: ADC Bits
  dtype: raw
  default: '1'
  options: ['1', '2', '3', '4', None]
  option_labels: ['1', '2', '3', '4', Full resolution]
  hide: ${ 'part' if bits == 1 else 'none' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
  category: Advanced
- id: false_alarm_rate
  label: False-Alarm Rate
  dtype: real
  default: 1e-8
  hide: part
  category: Advanced
- id: max_offset
  label: Largest Offset
  dtype: raw
  default: None
  options: [None]
  option_labels: [Default]
  hide: part
  category: Advanced

inputs:
- domain: stream
  dtype: ${ 'byte' if input == 'packed' else 'complex' }
  vlen: ${ antennas if input == 'vector' else 1 if input == 'ports' else (antennas * (bits or 1) + 3) // 4 }
  multiplicity: ${ min(max(antennas, 1), 1024) if input == 'ports' else 1 }

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ isinstance(waveform, gr_onebit.Waveform) }
- ${ waveform.users <= antennas <= 1024 }
- ${ gr_onebit.checks.are_bits(bits, antennas) }
- ${ type(bits) is int or input != 'packed' }
- ${ bits == 1 or gr_onebit.receivers.registry.serves_more_bits(method) }
- ${ 1 <= threads <= 256 }
- ${ 1e-30 <= false_alarm_rate <= 0.01 }
- ${ max_offset is None or 0 <= max_offset <= 0.25 }
- >-
  ${ not isinstance(waveform, gr_onebit.Waveform)
  or (max_offset is None if waveform.layout.aligned else method == 'turbo')
  # The Largest Offset is for unaligned users, and they need the Method turbo. }
- >-
  ${ not isinstance(waveform, gr_onebit.Waveform)
  or gr_onebit.receivers.registry.suits(method, waveform.layout.kind)
  # The Method must be a known one that suits the type of the Waveform. }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.base_station(
        waveform=${waveform},
        antennas=${antennas},
        threads=${threads},
        bits=${bits},
        input='${input}',
        false_alarm_rate=${false_alarm_rate},
        method=${method},
        max_offset=${max_offset})

documentation: >
  The antennas' samples in, the users' messages out. It finds the frames of One-Bit Terminals,
  receives them, and decodes the packets. It needs no tags.


  Waveform: the ID of a One-Bit Waveform block, which describes the frame.


  Antennas: how many the base station has. Each item holds one sample from each.


  Input: a vector of all antennas; a port for each, as from a radio; or what One-Bit Pack gives.


  Method: turbo, or any other that suits. svm is the paper's receiver. A number after a colon
  says how often the channel is estimated again from the data. Only turbo and lmmse, the linear
  receiver, serve more than one bit.


  A whole receiver of your own is Method(receiver=FUNCTION), typed as the Method. It must return
  LLRs, and needs an Import block with: from gr_onebit.experiments import Method.


  ADC Bits: the resolution at which the samples are received: 1 to 4 bits, or full. Unless the
  input is packed, you may type a list with each antenna's.


  Threads: how many threads search for frames and receive them. The output is the same.


  False-Alarm Rate: the chance, for each item, that noise is taken for the start of a frame. A
  higher one finds weaker frames.


  Largest Offset: how far off the carriers of unaligned users may be, in cycles a sample. The
  default is 1/16.


  pdus: each a whole message, with user, snr_db and frequency_offset in its metadata. A message
  that has lost a packet is not delivered; the loss is counted and logged.


  symbols: each frame's soft symbols, for a QT GUI Constellation Sink of the type Complex Message.
  status: a dictionary for each frame, with start, active, user_snr_db, frequency_offsets,
  packets_good and packets_lost; and broken_antennas, while there are any.


  Reads: rx_time and rx_rate, to drop a frame that an overflow has cut; waveform, to end the
  flowgraph if the terminals have another.

file_format: 1
