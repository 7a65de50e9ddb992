"""The waveform in a file: one that was saved, or that of a SigMF recording of ours."""

from pathlib import Path
from typing import NamedTuple

from ..waveform import Waveform
from .containers import ARCHIVE_SUFFIXES, Folder
from .metadata import file_names, read_meta_waveform
from .pipes import is_pipe
from .reader import Recording


class WaveformFile(NamedTuple):
    """A waveform, the files that belong to its source, and the sample rate that they state."""

    waveform: Waveform
    files: list[Path]
    sample_rate: float | None = None


def read_waveform(path: Path) -> WaveformFile:
    """A recording may be named as for `Recording`. Its metadata is enough, without the samples."""
    if is_pipe(path):
        raise ValueError(f"{path}: got a pipe, expected a waveform in a file")
    bundled = path.name.lower().endswith((*ARCHIVE_SUFFIXES, ".sigmf-collection"))
    paired = path.suffix.lower() in (".sigmf-meta", ".sigmf-data")
    if path.is_file() and not (bundled or paired):
        return WaveformFile(Waveform.load(path), [path])
    names = file_names(path) if path.name and not bundled else {}
    names = {key: Folder().find(name) for key, name in names.items()}
    if names and (paired or names["meta"].is_file()):
        (waveform, rate), files = read_meta_waveform(names["meta"]), [names["meta"], names["data"]]
    else:
        recording = Recording(path, verify=False)
        waveform, rate, files = recording.waveform, recording.sample_rate, recording.files
    if waveform is None:
        raise ValueError(
            f"{path}: got SigMF metadata that does not describe its frames, expected a recording "
            "made by gr-onebit, or a saved waveform"
        )
    return WaveformFile(waveform, files, rate)
