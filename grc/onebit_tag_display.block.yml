id: onebit_tag_display
label: One-Bit Tag Display
category: '[One-Bit MIMO]/5 Displays'
flags: [python, need_qt_gui]

parameters:
- id: type
  label: Input Type
  dtype: enum
  default: complex
  options: [complex, float, byte]
  option_labels: [Complex (samples), Float (LLRs), Byte (indices)]
  option_attributes:
    size: [gr.sizeof_gr_complex, gr.sizeof_float, gr.sizeof_char]
  hide: part
- id: vlen
  label: Vector Length
  dtype: int
  default: '32'
  hide: part
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: ${ type }
  vlen: ${ vlen }

asserts:
- ${ vlen >= 1 }
- ${ len(len_tag_key) > 0 }

templates:
  imports: import gr_onebit.blocks.displays
  make: |-
    gr_onebit.blocks.displays.tag_display(${type.size} * (${vlen}), ${len_tag_key})
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: >
  Shows the tags that the latest frame carries on its first item, and what they mean. Wire it to
  any stream between the blocks. It shortens long arrays, which fill the stock Tag Debug's output.


  Input Type: that of the stream.


  Vector Length: the number of antennas for samples, and of users for indices.


  Length Tag Key: the name of the tag that starts a frame and gives its length.


  GUI Hint: its place in the window: row, column, row span, column span.


  Reads: every tag on a frame's first item.

file_format: 1
