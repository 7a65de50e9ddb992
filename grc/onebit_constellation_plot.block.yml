id: onebit_constellation_plot
label: One-Bit Constellation Plot
category: '[One-Bit MIMO]/5 Displays'
flags: [python, need_qt_gui]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  options: [waveform]
- id: points
  label: Points
  dtype: int
  default: '200'
  hide: part
- id: title
  label: Title
  dtype: string
  default: Soft symbols
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: soft
  domain: stream
  dtype: complex
  vlen: ${ waveform.users if waveform else 1 }

asserts:
- ${ isinstance(waveform, gr_onebit.Waveform) }
- ${ 1 <= points <= 8000 }

templates:
  imports: import gr_onebit.blocks.displays
  make: |-
    gr_onebit.blocks.displays.constellation_plot(${waveform}, ${points}, ${title})
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: >
  Plots a receiver's soft symbols, with a colour for each user. It shows the first ten users.


  Waveform: the ID of a One-Bit Waveform block, which gives the number of users.


  Points: how many symbols of each user to show at a time.


  Title: stands above the plot.


  GUI Hint: its place in the window: row, column, row span, column span.

file_format: 1
