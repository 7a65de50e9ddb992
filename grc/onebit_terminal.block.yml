id: onebit_terminal
label: One-Bit Terminal
category: '[One-Bit MIMO]/3 Terminal and Base Station'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  options: [waveform]
- id: user
  label: User
  dtype: int
  default: '0'
- id: unit_power
  label: Level
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Within ±1, Unit power]
- id: code
  label: Code
  dtype: raw
  default: "'1/2'"
  options: ["'ldpc-1/3'", "'ldpc-1/2'", "'ldpc-2/3'", "'ldpc-3/4'", "'ldpc-5/6'",
            "'1/2'", "'2/3'", "'3/4'", "'none'"]
  option_labels: [LDPC 1/3, LDPC 1/2, LDPC 2/3, LDPC 3/4, LDPC 5/6,
                  Convolutional 1/2, Convolutional 2/3, Convolutional 3/4, No code]
  hide: part
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if file else 'part' }
- id: end_when_sent
  label: End When Sent
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if end_when_sent else 'part' }
- id: accept_text
  label: Accept Text
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if accept_text else 'part' }
- id: start_time
  label: Start Time (s)
  dtype: raw
  default: None
  hide: ${ 'part' if start_time is None else 'none' }
- id: lead_in
  label: Lead-In (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if lead_in else 'part' }
- id: tail
  label: Tail (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if tail else 'part' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
  category: Tags

inputs:
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(waveform, gr_onebit.Waveform) }
- ${ 0 <= user < waveform.users }
- ${ code in gr_onebit.packets.format.ALL_CODES }
- ${ start_time is None or 0 <= start_time <= 1e12 }
- ${ 0 <= lead_in <= 10**9 }
- ${ 0 <= tail <= 10**9 }
- ${ len(len_tag_key) > 0 }

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.terminal(
        waveform=${waveform},
        user=${user},
        code=${code},
        start_time=${start_time},
        file=${file} or None,
        end_when_sent=${end_when_sent},
        unit_power=${unit_power},
        accept_text=${accept_text},
        len_tag_key=${len_tag_key},
        lead_in=${lead_in},
        tail=${tail})

documentation: >
  One user's transmitter: PDUs of bytes in, samples for one radio out. A long message takes
  several frames. With nothing to send, the frames are silent, so terminals that start together
  stay aligned. With an unaligned waveform, a message begins at the next sample written.


  Waveform: the ID of a One-Bit Waveform block, which describes the frame.


  User: which of the waveform's users this is, counted from 0.


  Level: Within ±1 for a radio; Unit power before One-Bit Uplink Channel, so that the noise
  block's SNR holds.


  Code: the error-correcting code, and the share of the sent bits that carry the message. A lower
  rate corrects more errors; a higher one carries more bytes. Prefer LDPC (packet format 2): it
  needs less signal, and checks each message as a whole. The base station need not be told.


  File: sent as one message at the start.


  End When Sent: wait for no messages but those that are there at the start. The streams end when
  every terminal has this set, or is fed by a block that has ended, and all have sent what they
  had.


  Accept Text: also take the text of a QT GUI Message Edit Box, with its Pair Mode off.


  Start Time (s): the radio's time of the first sample, or None. Give all users the same.
  Of the stock sinks, only UHD's obeys it.


  Lead-In (samples): silence before the first frame, while the transmitter settles.


  Tail (samples): more silence before the stream ends. A Pluto's sink sends only whole buffers, so
  give it the sink's buffer size.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  Reads: PDUs of up to 16 MiB. Other messages, and those that find the queue full (64 MiB or
  16,384 messages), are refused and logged.


  Writes: packet_len on every frame, and waveform on those that are not silent. With a Start Time,
  tx_sob and tx_time on the first sample, and tx_eob on the last.

file_format: 1
