"""Editing flowgraphs as a user does in Companion's dialogs, with Companion's own model of them."""

import functools
from pathlib import Path
from types import SimpleNamespace

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from tests.support import ROOT

STOCK = ("options", "variable", "import", "digital_constellation")
DOMAINS = ("stream", "message")


@functools.cache
def platform():
    """Knows our blocks and a few stock ones: reading the whole library takes seconds."""
    made = Platform(version=gr.version(), version_parts=("3", "10", "0"), prefs=gr.prefs())
    stock = [f"{folder}/{name}.block.yml" for folder in made.config.block_paths for name in STOCK]
    for path in [*ROOT.glob("grc/*.yml"), *filter(Path.is_file, map(Path, stock))]:
        made.load_block_description(yaml.safe_load(path.read_text("utf-8")), str(path))
    domains = [f"{top}/{name}.domain.yml" for top in made.config.block_paths for name in DOMAINS]
    for path in filter(Path.is_file, map(Path, domains)):
        made.load_domain_description(yaml.safe_load(path.read_text("utf-8")), str(path))
    return made


def canvas(**blocks):
    """A flowgraph of unconnected blocks, each given as name=(id, parameters)."""
    flowgraph = platform().make_flow_graph()
    for name, (block_id, parameters) in blocks.items():
        flowgraph.new_block(block_id).import_data(name, {}, parameters)
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def errors(block):
    """What Companion shows for a block, but for its unconnected ports."""
    return "\n".join(text for text in block.get_error_messages() if "not connected" not in text)


def shown(block):
    """The parameters in the block's dialog, in order."""
    return [key for key, parameter in block.params.items() if parameter.hide != "all"]


def run_code(flowgraph):
    """Run the code that Companion writes for the variables and blocks, and return them by name."""
    made = SimpleNamespace()
    names = {"self": made}
    exec("\n".join(flowgraph.imports()), names)
    for variable in flowgraph.get_variables():
        exec(variable.get_var_make(), names)
    for block in flowgraph.blocks:
        if block.key.startswith("onebit_"):
            setattr(made, block.name, eval(block.templates.render("make"), names))
            exec("\n".join(block.get_callbacks()), names)
    return made


def edit_waveform(example, folder, parameters):
    """Copy an example to the folder, with its Waveform block changed and nothing else."""
    flowgraph = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text("utf-8"))
    (block,) = (b for b in flowgraph["blocks"] if b["id"] == "variable_onebit_waveform")
    assert parameters.keys() <= block["parameters"].keys()
    block["parameters"] |= parameters
    (folder / f"{example}.grc").write_text(yaml.safe_dump(flowgraph), "utf-8")
