"""Recordings written by NumPy and the sigmf package, never by our writer."""

import json
from pathlib import Path

import numpy as np
from sigmf import SigMFCollection, SigMFFile

LAYOUT = "--users 2 --pilot-length 20 --frame-length 100 --constellation qpsk"
DATATYPES = ["ci8", "cu8"]
DATATYPES += [f"c{t}_{o}" for t in ("f32", "f64", "i16", "i32", "u16", "u32") for o in ("le", "be")]


def encode(samples, datatype):
    """With the smallest and the largest magnitudes that the type has."""
    bits = int(datatype[2:4].rstrip("_"))
    dtype = np.dtype(f"{'>' if datatype.endswith('be') else '<'}{datatype[1]}{bits // 8}")
    negative = np.ascontiguousarray(samples).view("f4") < 0
    large = np.arange(negative.size).reshape(negative.shape) % 3 == 0
    if dtype.kind == "f":
        limits = np.finfo(dtype)
        values = [limits.min, -limits.tiny, limits.max, 0]
    else:
        limits = np.iinfo(dtype)
        zero = (limits.min + limits.max + 1) // 2
        values = [limits.min, zero - 1, limits.max, zero]
    return np.array(values, dtype)[2 * ~negative + ~large].tobytes()


def sigmf_pair(stem, samples, datatype="cf32_le"):
    Path(f"{stem}.sigmf-data").write_bytes(encode(samples, datatype))
    header = {"core:datatype": datatype, "core:num_channels": samples.shape[1]}
    recording = SigMFFile(data_file=f"{stem}.sigmf-data", global_info=header)
    recording.add_capture(0)
    recording.tofile(f"{stem}.sigmf-meta")
    return recording


def collection(stem, columns):
    for number, column in enumerate(columns):
        sigmf_pair(f"{stem}{number}", column[:, None], "ci16_le")
    names = [f"{stem}{number}.sigmf-meta" for number in range(len(columns))]
    SigMFCollection(names).tofile(f"{stem}.sigmf-collection")


def edit(name, header=(), **sections):
    """Change a .sigmf-meta file. None takes a global field out."""
    content = json.loads(Path(name).read_text())
    merged = {**content["global"], **dict(header)}
    content |= {"global": {key: v for key, v in merged.items() if v is not None}, **sections}
    Path(name).write_text(json.dumps(content, indent=2))
