"""What has been released stays: it may gain names and optional arguments, and lose nothing."""

import json

import pytest

from tests.released import interface

RELEASES = [json.loads(path.read_text()) for path in interface.HERE.glob("*/interface.json")]


def released(section):
    entries = [entry for release in RELEASES for entry in release.get(section, {}).items()]
    assert entries
    return entries


def test_names_keep_their_arguments_in_order_and_their_defaults():
    today = interface.names()
    assert [name for name, _ in released("names") if name not in today] == []
    for name, arguments in released("names"):
        # An argument that was required may gain a default.
        now = [bare if (bare := each.split("=")[0]) in arguments else each for each in today[name]]
        positional = [each for each in arguments if not each.startswith("*")]
        assert now[: len(positional)] == positional, name
        assert set(arguments) <= set(now), name
        assert all("=" in added for added in set(now) - set(arguments)), name


def test_companion_blocks_keep_their_parameters_and_defaults():
    today = interface.companion_blocks()
    for block, parameters in released("blocks"):
        assert parameters.items() <= today[block].items(), block


@pytest.mark.parametrize("section", interface.LISTS)
def test_no_entry_is_lost(section):
    today = interface.LISTS[section]()
    lost = [(key, each) for key, own in released(section) for each in own if each not in today[key]]
    assert lost == []
