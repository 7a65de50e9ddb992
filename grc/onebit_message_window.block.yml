id: onebit_message_window
label: One-Bit Message Window
category: '[One-Bit MIMO]/5 Displays'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: pdus

templates:
  imports: import gr_onebit.blocks
  make: |-
    gr_onebit.blocks.message_window()
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: >
  Shows each message as a line of UTF-8 text, with its user. It keeps the last 1,000, and shows
  the first 2,000 bytes of each.


  GUI Hint: its place in the window: row, column, row span, column span.


  Reads: the PDUs of a One-Bit Base Station.

file_format: 1
