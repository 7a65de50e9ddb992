"""The examples for unaligned users, on ports of the tests' own."""

import contextlib
import re
import select
import socket
import subprocess
import sys

import pytest

from tests.examples.editing import opened
from tests.examples.running import IN_WINDOW, compiled, environment, in_window
from tests.ports import HOST, bound, free_ports
from tests.support import ROOT

PATIENCE = 60  # seconds
# A message that is sent before the receiver has connected is lost, as on the air.
KEEP_TYPING = """
from PyQt5.QtTest import QTest
def use(top):
    box = top._text_win.findChild(Qt.QLineEdit)
    for _ in range(400):
        box.setText(f"hello from {top.user}"); QTest.keyClick(box, Qt.Qt.Key_Return)
        QTest.qWait(300)
"""
WATCH = """
import subprocess
def use(top):
    monitor, messages = top.monitor.widget(), top.messages.widget()
    wait_until(lambda: "samples are arriving" in monitor.text())
    top.set_interferer_db(5)
    wait_until(lambda: "no frame is found" in monitor.text())
    top.set_interferer_db(-30)
    terminals = []
    try:
        for user in (1, 0):
            terminals.append(subprocess.Popen([*{terminal!r}, f"--user={{user}}"]))
            wait_until(lambda: f"user {{user}}: hello from {{user}}" in messages.toPlainText())
    finally:
        [(each.kill(), each.wait()) for each in terminals]
    wait_until(lambda: "never" not in monitor.text())
    print(monitor.text())
"""


def test_the_receiver_runs_alone_and_hears_each_transmitter_that_starts(tmp_path):
    port = f"--port={free_ports(socket.SOCK_STREAM)[0]}"
    for name in ("radio_transmitter", "radio_receiver"):
        compiled(name, tmp_path)
    terminal = [sys.executable, "-c", IN_WINDOW.format(KEEP_TYPING), "onebit_radio_transmitter"]
    user = WATCH.format(terminal=[*terminal, port])
    panel = in_window("radio_receiver", tmp_path, user, port, quiet=False)
    offsets = [float(hz.replace(",", "")) for hz in re.findall(r"([-+][,\d]+) Hz", panel)]
    assert offsets == pytest.approx([2100, -1300], abs=100)


@pytest.mark.parametrize(
    ("name", "emulation", "source"),
    [
        ("radio_transmitter", "pace to_the_air", "soapy.sink("),
        ("radio_receiver", "user0 user1 users channel awgn air_out air_in", "uhd.usrp_source("),
    ],
)
def test_the_radio_can_be_switched_in(name, emulation, source, tmp_path):
    flowgraph = opened(ROOT / "examples" / f"{name}.grc")
    for block in flowgraph.blocks:
        block.state = "disabled" if block.name in emulation.split() else "enabled"
    flowgraph.rewrite()
    flowgraph.validate()
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    flowgraph.parent_platform.Generator(flowgraph, str(tmp_path)).write()
    assert source in (tmp_path / f"onebit_{name}.py").read_text("utf-8")


def test_udp_carries_both_users_datagrams(rng, tmp_path):
    with contextlib.ExitStack() as cleanup:
        inbox = cleanup.enter_context(bound(socket.SOCK_DGRAM))
        inbox.settimeout(PATIENCE)
        ports = [*free_ports(socket.SOCK_DGRAM), inbox.getsockname()[1]]
        flags = map("--{}={}".format, ["port0", "port1", "out-port"], ports)
        program = subprocess.Popen(
            [*compiled("udp", tmp_path), *flags],
            cwd=tmp_path,
            env=environment(tmp_path),
            stdout=subprocess.PIPE,
        )
        cleanup.enter_context(program)
        cleanup.callback(program.kill)
        assert select.select([program.stdout], [], [], PATIENCE)[0]
        assert program.stdout.readline().startswith(b"Send to UDP port")
        datagrams = [rng.bytes(1400), bytes(1400), b"short", b"text\n"]
        for number, datagram in enumerate(datagrams):
            inbox.sendto(datagram, (HOST, ports[number % 2]))
        assert {inbox.recv(2000) for _ in datagrams} == set(datagrams)
