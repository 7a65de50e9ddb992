id: onebit_join_terminals
label: One-Bit Join Terminals
category: '[One-Bit MIMO]/Packets'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  options: [waveform]
- id: terminals
  label: Terminals
  dtype: int
  default: '2'

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ min(max(terminals, 1), 64) }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ waveform.users if waveform else 1 }

asserts:
- ${ isinstance(waveform, gr_onebit.Waveform) }
- ${ 1 <= terminals <= waveform.users }

# Stock blocks only. On a canvas they would need a wire for each silent user.
templates:
  imports: |-
    import gr_onebit
    from gnuradio import blocks
  make: |-
    gr.hier_block2(
        "join_terminals",
        gr.io_signature(${terminals}, ${terminals}, gr.sizeof_gr_complex),
        gr.io_signature(1, 1, gr.sizeof_gr_complex * ${waveform}.users))
    _join = blocks.streams_to_vector(gr.sizeof_gr_complex, ${waveform}.users)
    _silence = blocks.null_source(gr.sizeof_gr_complex)
    for _user in range(${waveform}.users):
        _source = (self.${id}, _user) if _user < ${terminals} else _silence
        self.${id}.connect(_source, (_join, _user))
    self.${id}.connect(_join, self.${id})

documentation: >
  Joins the streams of One-Bit Terminals into the vector that One-Bit Uplink Channel takes.


  Waveform: the ID of a One-Bit Waveform block, which gives the number of users.


  Terminals: how many to connect, user 0 at the top. The waveform's other users are silent.

file_format: 1
