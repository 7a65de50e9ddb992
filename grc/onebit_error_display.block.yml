id: onebit_error_display
label: One-Bit Error Display
category: '[One-Bit MIMO]/5 Displays'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: ber
  domain: stream
  dtype: float
- label: nmse
  domain: stream
  dtype: float

templates:
  imports: import gr_onebit.blocks.displays
  make: |-
    gr_onebit.blocks.displays.error_display()
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: >
  Shows the two outputs of a One-Bit Error Meter as a line of text: the bit error rate, and the
  error of the channel estimate against the channel's power, in dB. Lower is better for both.
  The Error Meter's Window says over how many frames.


  GUI Hint: its place in the window: row, column, row span, column span.

file_format: 1
