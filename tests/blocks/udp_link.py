"""One process of a link over ZeroMQ: `python -m tests.blocks.udp_link ROLE ARGUMENTS`.

Each prints a line once it runs, and ends when its standard input does.
"""

import sys

import numpy as np
from gnuradio import analog, gr, network, zeromq
from gnuradio import blocks as stock
from gnuradio import filter as filters

from gr_onebit import blocks
from tests.cheap_radios import gauss
from tests.ports import HOST
from tests.unaligned_link import unaligned_waveform

WAVEFORM, ANTENNAS = unaligned_waveform(2), 5
_SIZE, _RATE, _OFFSETS = gr.sizeof_gr_complex, 100e3, (0.041, -0.023)


def terminal(top, user, udp_port, stream_port):
    """Datagrams to samples."""
    udp = network.socket_pdu("UDP_SERVER", HOST, udp_port, 1500)
    sender = blocks.terminal(WAVEFORM, int(user), "ldpc-1/2", unit_power=True)
    sink = zeromq.push_sink(_SIZE, 1, f"tcp://{HOST}:{stream_port}", 100, False, 4)
    top.msg_connect(udp, "pdus", sender, "pdus")
    top.connect(sender, stock.throttle(_SIZE, _RATE), sink)
    return udp


def station(top, udp_port, *stream_ports):
    """The air, from stock blocks, and then samples to datagrams."""
    rng, receiver = np.random.default_rng(0), blocks.base_station(WAVEFORM, ANTENNAS, input="ports")
    sums = [stock.add_cc() for _ in range(ANTENNAS)]
    for user, port in enumerate(stream_ports):
        source = zeromq.pull_source(_SIZE, 1, f"tcp://{HOST}:{port}", 100, False, 4)
        top.connect(source, carrier := stock.rotator_cc(2 * np.pi * _OFFSETS[user]))
        for total in sums:
            paths = filters.fir_filter_ccc(1, (gauss(rng, 4) / 2).tolist())
            top.connect(carrier, paths, (total, user))
    for antenna, total in enumerate(sums):
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, 0.3, antenna + 1)
        top.connect(noise, (total, len(stream_ports)))
        top.connect(total, (receiver, antenna))
    udp = network.socket_pdu("UDP_CLIENT", HOST, udp_port, 1500)
    top.msg_connect(receiver, "pdus", udp, "pdus")
    return udp


if __name__ == "__main__":
    flowgraph = gr.top_block()
    kept = {"terminal": terminal, "station": station}[sys.argv[1]](flowgraph, *sys.argv[2:])
    flowgraph.start()
    print("running", flush=True)
    sys.stdin.read()
    flowgraph.stop()
    flowgraph.wait()
