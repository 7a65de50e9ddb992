"""Saving as MATLAB does."""

import itertools

import h5py
import numpy as np


def cell(items):
    boxes = np.empty((1, len(items)), object)
    for place, item in enumerate(items):
        boxes[0, place] = item
    return boxes


def records(array, names=("real", "imag")):
    return np.rec.fromarrays([array.real, array.imag], names=names)


def save_v73(name, content):
    """As MATLAB does: axes reversed, records for complex numbers, and references for cells."""

    numbers = itertools.count()

    def write(group, key, value):
        if isinstance(value, dict):
            node, kind = group.create_group(key), "struct"
            for field, item in value.items():
                write(node, field, item)
        elif value.dtype == object:
            shelf = group.file.require_group("#refs#")
            refs = [write(shelf, str(next(numbers)), item).ref for item in value.flat]
            data = np.array(refs, h5py.ref_dtype).reshape(value.shape).T
            node, kind = group.create_dataset(key, data=data), "cell"
        else:
            data = records(value.T) if np.iscomplexobj(value) else value.T
            node, kind = group.create_dataset(key, data=data), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in content.items():
            write(file, key, value)
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
