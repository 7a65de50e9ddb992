"""Prints where Companion draws the blocks and wires of each example, as JSON. Needs a screen."""

import json
from unittest.mock import Mock

import gi

from tests.examples.editing import opened
from tests.support import ROOT

SHOWN = ("TOGGLE_SHOW_BLOCK_COMMENTS", "TOGGLE_SHOW_PARAMETER_EVALUATION")


def drawn(path):
    for name, version in {"Gtk": "3.0", "PangoCairo": "1.0"}.items():
        gi.require_version(name, version)
    from gnuradio.grc.gui.Platform import Platform  # first, or Companion's imports go in a circle

    # isort: split
    from gi.repository import Gtk
    from gnuradio.grc.gui import Actions
    from gnuradio.grc.gui.canvas import flowgraph as canvas

    application = Gtk.Application()  # a canvas looks for its window there
    application.set_default()
    canvas._ContextMenu = Mock()  # it needs the main window
    for name in dir(Actions):  # the View menu as on Companion's first start
        if name.startswith("TOGGLE_"):
            getattr(Actions, name).set_active(name in SHOWN)
    flowgraph = opened(path, Platform)
    flowgraph.update_elements_to_draw()
    flowgraph.create_labels()
    flowgraph.create_shapes()
    return flowgraph


def shapes(flowgraph):
    boxes = {block.name: block.get_extents() for block in flowgraph.blocks}
    notes = {f"{b.name}'s note": b.get_extents_comment() for b in flowgraph.blocks if b.comment}
    wires = [
        (
            wire.source_block.name,
            wire.sink_block.name,
            height(wire.sink_port) - height(wire.source_port),
        )
        for wire in flowgraph.connections
    ]
    return {"boxes": boxes | notes, "wires": wires}


def height(port):
    return port.connector_coordinate_absolute[1]


if __name__ == "__main__":
    print(json.dumps({path.stem: shapes(drawn(path)) for path in ROOT.glob("examples/*.grc")}))
