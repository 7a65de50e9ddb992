id: onebit_constellation_plot
label: One-Bit Constellation Plot
category: '[One-Bit MIMO]/Link'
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
  default: '480'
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

# Stock blocks only. On a canvas they would need a wire for each user.
templates:
  imports: |-
    import gr_onebit
    from gnuradio import blocks
    from gnuradio import qtgui
    from PyQt5 import sip as qt_sip
  make: |-
    gr.hier_block2(
        "constellation_plot",
        gr.io_signature(1, 1, gr.sizeof_gr_complex * ${waveform}.users),
        gr.io_signature(0, 0, 0))
    _colours = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd",
                "#8c564b", "#e377c2", "#555555", "#bcbd22", "#17becf"][:${waveform}.users]
    _split = blocks.vector_to_streams(gr.sizeof_gr_complex, ${waveform}.users)
    _plot = self.${id}.plot = qtgui.const_sink_c(${points}, "Soft symbols", len(_colours), None)
    _plot.set_x_axis(-2, 2)
    _plot.set_y_axis(-2, 2)
    _plot.enable_grid(True)
    self.${id}.connect(self.${id}, _split)
    for _user, _colour in enumerate(_colours):
        _plot.set_line_label(_user, f"User {_user}")
        _plot.set_line_color(_user, _colour)
        self.${id}.connect((_split, _user), (_plot, _user))
    for _user in range(len(_colours), ${waveform}.users):
        self.${id}.connect((_split, _user), blocks.null_sink(gr.sizeof_gr_complex))
    self._${id}_win = qt_sip.wrapinstance(_plot.qwidget(), Qt.QWidget)
    ${gui_hint() % ('self._%s_win' % id)}

documentation: >
  Plots a receiver's soft symbols, with a colour for each user. It shows the first ten users.


  Waveform: the ID of a One-Bit Waveform block, which gives the number of users.


  Points: how many symbols of each user to show at a time.


  GUI Hint: its place in the window: row, column, row span, column span.

file_format: 1
