"""Flowgraphs as Companion saved them with commit c936d89. Never edit them."""

import socket
import subprocess
from pathlib import Path

import pytest

from tests.examples.running import bers_in_window, compiled, execute, printed_bers

SAVED = Path(__file__).with_name("c936d89") / "flowgraphs"


@pytest.mark.parametrize(
    ("name", "released_ber"),
    [("uplink_headless", 0.00692), ("ofdm_headless", 0.0179), ("antenna_ports", 0.00741)],
)
def test_headless_ones_print_the_released_ber(name, released_ber, tmp_path):
    (ber,) = printed_bers(execute(compiled(name, tmp_path, SAVED), tmp_path))
    assert ber == pytest.approx(released_ber, rel=0.02)


def test_one_with_a_window(tmp_path):
    compiled("ofdm", tmp_path, SAVED)
    low_snr, high_snr = bers_in_window("ofdm", tmp_path)
    assert low_snr > 0.05
    assert high_snr < 0.01


def test_two_that_exchange_packed_signs(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"--address=tcp://127.0.0.1:{probe.getsockname()[1]}"
    front, back = (
        [*compiled(name, tmp_path, SAVED), address] for name in ("front_end", "back_end")
    )
    with subprocess.Popen(front, cwd=tmp_path) as front_end:
        try:
            (ber,) = printed_bers(execute(back, tmp_path))
        finally:
            front_end.kill()
    assert 1.5e-3 < ber < 3e-3
