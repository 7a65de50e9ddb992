"""Unaligned users in flowgraphs."""

import contextlib
import select
import socket
import subprocess
import sys

import pytest

from gr_onebit import blocks
from tests.blocks.udp_link import WAVEFORM
from tests.ports import HOST, bound, free_ports
from tests.support import ROOT

PATIENCE = 60  # seconds


@pytest.mark.parametrize(
    "name", ["receiver", "frame_sync", "transmitter", "ofdm_receiver", "ofdm_transmitter"]
)
def test_blocks_that_need_aligned_users_refuse(name):
    with pytest.raises(ValueError, match=f"the block {name} needs aligned users"):
        getattr(blocks, name)(waveform=WAVEFORM)


def test_three_processes_carry_datagrams_while_a_terminal_restarts(rng):
    with contextlib.ExitStack() as cleanup:
        inbox = cleanup.enter_context(bound(socket.SOCK_DGRAM))
        inbox.settimeout(PATIENCE)
        inlets, streams = free_ports(socket.SOCK_DGRAM), free_ports(socket.SOCK_STREAM)

        def launch(*arguments):
            words = [sys.executable, "-m", "tests.blocks.udp_link", *map(str, arguments)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = cleanup.enter_context(subprocess.Popen(words, cwd=ROOT, **pipes))
            cleanup.callback(process.kill)
            return process

        def await_running(*processes):
            for process in processes:
                assert select.select([process.stdout], [], [], PATIENCE)[0]
                assert process.stdout.readline() == b"running\n"

        def exchange():
            datagrams = [rng.bytes(1400) for _ in range(4)]
            for number, datagram in enumerate(datagrams):
                inbox.sendto(datagram, (HOST, inlets[number % 2]))
            assert {inbox.recv(2000) for _ in datagrams} == set(datagrams)

        terminals = [launch("terminal", user, inlets[user], streams[user]) for user in range(2)]
        await_running(*terminals, launch("station", inbox.getsockname()[1], *streams))
        exchange()
        terminals[1].kill()
        terminals[1].wait(PATIENCE)
        await_running(launch("terminal", 1, inlets[1], streams[1]))
        exchange()
