id: onebit_error_display
label: One-Bit Error Display
category: '[One-Bit MIMO]/Link'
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

# Stock blocks only. The stock Number Sink always shows six decimals.
templates:
  imports: from gnuradio import blocks
  make: |-
    gr.hier_block2(
        "error_display", gr.io_signature(2, 2, gr.sizeof_float), gr.io_signature(0, 0, 0))
    _ber, _nmse = blocks.probe_signal_f(), blocks.probe_signal_f()
    self.${id}.connect((self.${id}, 0), _ber)
    self.${id}.connect((self.${id}, 1), _nmse)
    _label = self.${id}.label = Qt.QLabel()
    _label.setStyleSheet("font-size: 14pt; qproperty-alignment: AlignCenter")
    _timer = Qt.QTimer(_label)
    _timer.timeout.connect(lambda label=_label, ber=_ber, nmse=_nmse: label.setText(
        f"Bit error rate {ber.level():.1e}        Channel estimate's error {nmse.level():.1f} dB"
        if nmse.level() else "Waiting for frames"))
    _timer.start(200)
    ${gui_hint() % ('self.%s.label' % id)}

documentation: >
  Shows the two outputs of a One-Bit Error Meter as a line of text: the bit error rate, and the
  error of the channel estimate against the channel's power, in dB. Lower is better for both.


  GUI Hint: its place in the window: row, column, row span, column span.

file_format: 1
