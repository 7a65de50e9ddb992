"""What has been released stays: it may gain names and optional arguments, and lose nothing."""

import json

import pytest

from tests.released import interface

RELEASED = json.loads(interface.STORED.read_text())


def test_names_keep_their_arguments_in_order_and_their_defaults():
    today = interface.names()
    for name, released in RELEASED["names"].items():
        assert name in today
        positional = [each for each in released if not each.startswith("*")]
        assert today[name][: len(positional)] == positional, name
        assert set(released) <= set(today[name]), name
        assert all("=" in added for added in set(today[name]) - set(released)), name


@pytest.mark.parametrize("block", RELEASED["blocks"])
def test_companion_blocks_keep_their_parameters_and_defaults(block):
    assert RELEASED["blocks"][block].items() <= interface.companion_blocks()[block].items()


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(command):
    assert set(RELEASED["flags"][command]) <= set(interface.flags()[command])
