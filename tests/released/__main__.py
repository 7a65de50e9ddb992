"""At a release, `python -m tests.released COMMIT` pins what it offers in a folder of that name."""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.experiments import Results
from tests.released import interface, stored
from tests.support import ROOT


def write_sections(path, sections):
    """JSON with one entry on each line."""
    texts = (
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in sections.items()
    )
    path.write_text("{" + ",\n".join(texts) + "}\n")


def write_recordings(folder, scratch):
    payloads = [scratch / "0", scratch / "1"]
    for path, message in zip(payloads, stored.MESSAGES, strict=True):
        path.write_bytes(message)
    for name, options in stored.RECORDINGS.items():
        stored.WAVEFORMS[name].save(folder / f"{name}.json")
        words = ["record", folder / name, "--waveform", folder / f"{name}.json", "--payloads"]
        words += [*payloads, *f"--antennas 8 --snr-db 20 --gap 7 --force {options}".split()]
        assert not main(list(map(str, words)))


def write_sweep(path, scratch):
    """A method is added to a finished sweep, and the file is kept as it is before that has run."""
    working, save = scratch / path.name, Results.save

    def save_and_keep(results, target):
        save(results, target)
        if '"version": 2' in working.read_text().replace('""', '"') and not path.exists():
            shutil.copy(working, path)

    path.unlink(missing_ok=True)
    stored.run_sweep(working, ["bmmse+zf"])
    with mock.patch.object(Results, "save", save_and_keep):
        finished = stored.run_sweep(working)
    return {"errors": [row["errors"] for row in finished.rows], "table": str(Results.load(path))}


def pin(folder, scratch):
    files, waveforms = folder / "files", stored.WAVEFORMS.items()
    for each in (files, folder / "flowgraphs"):
        each.mkdir(parents=True, exist_ok=True)
    for example in ROOT.glob("examples/*.grc"):
        shutil.copy(example, folder / "flowgraphs")
    write_recordings(files, scratch)
    values = {
        "sweeps": {
            name: write_sweep(files / name, scratch) for name in ("sweep.json", "sweep.csv")
        },
        "packed": {str(b): ob.pack(stored.levels(b), b).tobytes().hex() for b in (1, 2, 3, 4)},
        "packets": {
            name: {code: stored.packet_digest(waveform, code) for code in ob.packets.CODES}
            for name, waveform in waveforms
        },
        "samples": {name: stored.sample_sums(waveform) for name, waveform in waveforms},
        "tags": {name: stored.waveform_tag(waveform) for name, waveform in waveforms},
    }
    write_sections(folder / "values.json", values)
    sections = {"names": interface.names, "blocks": interface.companion_blocks, **interface.LISTS}
    write_sections(folder / "interface.json", {name: each() for name, each in sections.items()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pin(interface.HERE / sys.argv[1], Path(scratch))
