"""Finding GNU Radio, and the files that were installed for it."""

import importlib
import sys
from pathlib import Path


def require_gnuradio(command: str) -> None:
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"{command} needs GNU Radio 3.10, which {sys.executable} cannot import ({error}). "
            "Install it (apt-get install gnuradio), and make the venv from its Python with "
            "--system-site-packages, keeping its NumPy"
        ) from error


def data_folders() -> tuple[Path, Path]:
    """Where the block descriptions and the example flowgraphs are, in a checkout or installed."""
    for root in (*Path(__file__).resolve().parents, Path(sys.prefix)):
        share = root / "share" / "gnuradio"
        for blocks, examples in (
            (root / "grc", root / "examples"),
            (share / "grc" / "blocks", share / "examples" / "onebit"),
        ):
            if (blocks / "onebit_detector.block.yml").is_file():
                return blocks, examples
    raise FileNotFoundError("the Companion block files are not installed beside gr_onebit")
