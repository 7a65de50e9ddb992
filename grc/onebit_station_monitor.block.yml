id: onebit_station_monitor
label: One-Bit Station Monitor
category: '[One-Bit MIMO]/5 Displays'
flags: [python, need_qt_gui]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  options: [waveform, None]
- id: sample_rate
  label: Sample Rate
  dtype: raw
  default: None
  hide: ${ 'part' if sample_rate is None else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: status

asserts:
- ${ waveform is None or isinstance(waveform, gr_onebit.Waveform) }
- ${ sample_rate is None or sample_rate >= 1 }

templates:
  imports: import gr_onebit.blocks.displays
  make: |-
    gr_onebit.blocks.displays.station_monitor(${waveform}, ${sample_rate})
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: >
  A panel for a base station's operator. It shows each user's SNR, frequency offset, packets and
  losses, the antennas' health, and any interferer. While nobody sends, it still shows whether
  samples arrive, and whether they hold a signal.


  Waveform: the ID of a One-Bit Waveform block, to list the users before they have sent anything.


  Sample Rate: in Hz, to show the offsets in Hz. With None they are in cycles a sample.


  GUI Hint: its place in the window: row, column, row span, column span.


  Reads: the port status of a One-Bit Base Station.

file_format: 1
