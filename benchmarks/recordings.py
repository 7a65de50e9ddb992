"""Decoding long recordings. It writes 2.2 GB into the folder for temporary files."""

import contextlib
import filecmp
import hashlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gr_onebit.cli import main

from .measure import Report, peak_megabytes
from .signals import flat_frame

_LAYOUT = "--users 4 --pilot-length 20 --frame-length 500 --constellation qpsk".split()


def _write(stem: Path, frames: int) -> None:
    content, digest = (
        np.vstack([flat_frame(seed=n)[0] for n in range(8)]).tobytes(),
        hashlib.sha512(),
    )
    with stem.with_suffix(".sigmf-data").open("wb") as file:
        for _ in range(frames // 8):
            file.write(content)
            digest.update(content)
    header = {
        "core:datatype": "cf32_le",
        "core:num_channels": 32,
        "core:sha512": digest.hexdigest(),
    }
    stem.with_suffix(".sigmf-meta").write_text(json.dumps({"global": header}))


def _decode(stem: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        assert (
            main(["decode", str(stem), "--out", f"{stem}.npy", "--quiet", "--force", *_LAYOUT]) == 0
        )


def _decode_from_a_pipe(stem: Path) -> None:
    with subprocess.Popen(["cat", f"{stem}.sigmf-data"], stdout=subprocess.PIPE) as cat:
        assert cat.stdout
        os.dup2(cat.stdout.fileno(), 0)
        words = ["decode", "-", "--antennas", "32", "--out", f"{stem}.piped.npy", "--quiet"]
        with contextlib.redirect_stdout(io.StringIO()):
            assert main([*words, *_LAYOUT]) == 0


def _seconds_until_it_says_why(stem: Path, *flags: str) -> float:
    words = [sys.executable, "-m", "gr_onebit", "decode", str(stem), "--out", f"{stem}.none.npy"]
    start = time.perf_counter()
    with subprocess.Popen([*words, *_LAYOUT, *flags], stderr=subprocess.PIPE, text=True) as run:
        if not any("no frame" in line for line in run.stderr or ()):
            raise RuntimeError(f"decode with {flags} did not say that it finds no frames")
        elapsed = time.perf_counter() - start
        run.terminate()
    return elapsed


def decode(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        times, short, long = [], Path(folder, "short"), Path(folder, "long")
        for stem, frames in [(short, 1600), (long, 16_000)]:
            _write(stem, frames)
            _decode(short)  # imports and caches
            start = time.perf_counter()
            _decode(stem)
            times.append(time.perf_counter() - start)
            assert len(np.load(f"{stem}.npy", mmap_mode="r")) == frames
        report.line("2 GB of SigMF: checksum, sync, turbo", times[1], "s")
        report.line("  against a tenth of it", times[1] / times[0], "times", most=13)
        report.line("  memory", peak_megabytes(_decode, long), "MB", most=300)
        piped = peak_megabytes(_decode_from_a_pipe, long)
        assert filecmp.cmp(f"{long}.npy", f"{long}.piped.npy", shallow=False)
        report.line("  memory, from a pipe", piped, "MB", most=300)
        np.save(others := f"{long}.pilots.npy", np.random.default_rng(0).choice([1j, -1], (20, 4)))
        faults = {"I and Q swapped": ["--swap-iq"], "no known cause": ["--pilots", others]}
        for name, flags in faults.items():
            said = _seconds_until_it_says_why(long, *flags)
            report.line(f"  until it says why it finds nothing: {name}", said, "s", most=10)
