"""Sockets of the tests' own, on the loopback interface."""

import socket

HOST = "127.0.0.1"


def bound(kind, port=0):
    own = socket.socket(socket.AF_INET, kind)
    try:
        own.bind((HOST, port))
    except OSError:
        own.close()
        raise
    return own


def free_ports(kind):
    """Two in a row."""
    for _ in range(100):
        with bound(kind) as first:
            port = first.getsockname()[1]
            try:
                bound(kind, port + 1).close()
            except (OSError, OverflowError):
                continue
            return [port, port + 1]
    raise OSError("found no two free ports in a row")
