"""The examples as Companion draws them."""

import itertools
import json
import subprocess
import sys
from collections import Counter

import pytest

from tests.examples.editing import read_yaml
from tests.support import ROOT

WIDTH, HEIGHT = 1600, 720  # the canvas on a 1920 x 1080 screen with the panels open is 1645 x 810


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.grc")), ids=lambda path: path.stem)
def test_no_variable_sets_a_number_of_ports(path):
    """The Qt Companion aborts when it opens such a flowgraph."""
    blocks = read_yaml(path)["blocks"]
    sizes = [b["parameters"].get(key, "1") for b in blocks for key in ("num_streams", "nchan")]
    sizes += [b["parameters"]["antennas"] for b in blocks if "ports" in b["parameters"].values()]
    assert [size for size in sizes if not size.isdigit()] == []


def overlap(one, other):
    return all(one[axis] < other[axis + 2] and other[axis] < one[axis + 2] for axis in (0, 1))


def test_each_fits_the_screen_and_has_a_note_and_straight_wires(tmp_path):
    words = ["xvfb-run", "-a", "env", f"HOME={tmp_path}", sys.executable, "-m"]
    printed = subprocess.check_output([*words, "tests.examples.drawing"], cwd=ROOT, timeout=120)
    drawings = json.loads(printed)
    assert len(drawings) == len(list(ROOT.glob("examples/*.grc")))
    for name, drawing in drawings.items():
        boxes, wires = drawing["boxes"], drawing["wires"]
        assert f"onebit_{name}'s note" in boxes
        for block, (left, top, right, bottom) in boxes.items():
            assert 0 <= left < right <= WIDTH, (name, block)
            assert 0 <= top < bottom <= HEIGHT, (name, block)
        for one, other in itertools.combinations(boxes, 2):
            assert not overlap(boxes[one], boxes[other]), (name, one, other)
        pairs = {(source, sink) for source, sink, _ in wires}
        sources, sinks = (Counter(ends) for ends in zip(*pairs, strict=True))
        for source, sink, rise in wires:
            assert boxes[source][2] < boxes[sink][0], (name, source, sink)
            branches = sources[source] > 1 or sinks[sink] > 1
            assert rise == 0 or branches, (name, source, sink)
