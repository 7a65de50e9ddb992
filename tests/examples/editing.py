"""Editing flowgraphs as a user does in Companion's dialogs, with Companion's own model of them."""

import functools
import inspect
import re
from pathlib import Path
from types import SimpleNamespace

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from tests.support import ROOT

STOCK = {"options", "variable", "import_", "variable_constellation"}
BLOCK_ID = re.compile(r"^(?:  )?id: (\w+)", re.M)


@functools.cache
def platform(kind):
    """Knows our blocks, and the stock ones in our flowgraphs: the whole library takes seconds."""
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    # Newer versions need this argument even without a screen, and older ones refuse it.
    needed = kind is not Platform or "install_prefix" in inspect.signature(kind.Config).parameters
    prefix = {"install_prefix": gr.prefix()} if needed else {}
    made = kind(version=gr.version(), version_parts=version, prefs=gr.prefs(), **prefix)
    flowgraphs = [*ROOT.glob("examples/*.grc"), *ROOT.glob("tests/released/*/*/*.grc")]
    used = STOCK.union(*(BLOCK_ID.findall(path.read_text("utf-8")) for path in flowgraphs))
    stock = [path for top in made.config.block_paths for path in Path(top).rglob("*.yml")]
    for path in stock:
        text = path.read_text("utf-8")
        if path.name.endswith(".domain.yml"):
            made.load_domain_description(read_yaml(path), str(path))
        elif "onebit" not in path.name and used.intersection(BLOCK_ID.findall(text)[:1]):
            made.load_block_description(read_yaml(path), str(path))
    for path in ROOT.glob("grc/*.yml"):
        made.load_block_description(read_yaml(path), str(path))
    return made


def read_yaml(path):
    return yaml.load(path.read_text("utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def opened(path, kind=Platform):
    flowgraph = platform(kind).make_flow_graph()
    flowgraph.grc_file_path = str(path)
    flowgraph.import_data(read_yaml(path))
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def canvas(**blocks):
    """A flowgraph of unconnected blocks, each given as name=(id, parameters)."""
    flowgraph = platform(Platform).make_flow_graph()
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
    flowgraph = read_yaml(ROOT / "examples" / f"{example}.grc")
    (block,) = (b for b in flowgraph["blocks"] if b["id"] == "variable_onebit_waveform")
    assert parameters.keys() <= block["parameters"].keys()
    block["parameters"] |= parameters
    (folder / f"{example}.grc").write_text(yaml.safe_dump(flowgraph), "utf-8")
