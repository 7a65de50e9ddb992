import pickle

import numpy as np
import pytest
from scipy.io import savemat

import gr_onebit as ob
from tests.support import assert_refused, command, gaussian

pytestmark = pytest.mark.filterwarnings("ignore:.*to silence this")
SIZES = {"antennas": 6, "users": 3}


def save(path, **arrays):
    if path.suffix == ".npy":
        np.save(path, *arrays.values())
    elif path.suffix == ".npz":
        np.savez_compressed(path, **arrays)
    else:
        savemat(path, arrays)
    return path


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
@pytest.mark.parametrize(
    ("kind", "shape", "order"),
    [
        ("channels", (5, 6, 3), (0, 1, 2)),
        ("channels", (5, 6, 3), (1, 2, 0)),
        ("channels", (6, 3), (1, 0)),
        ("channels", (50, 6), (1, 0)),
        ("covariance", (3, 6, 6), (1, 2, 0)),
        ("covariance", (6, 6), (0, 1)),
        ("pilots", (10, 3), (1, 0)),
    ],
)
def test_sizes_tell_the_axes_apart(rng, tmp_path, suffix, kind, shape, order):
    array = gaussian(rng, *shape).astype("c8")
    others = {} if suffix == ".npy" else {"rate": 1e6, "note": "measured"}
    path = save(tmp_path / f"é x{suffix}", H=array.transpose(order).astype(">c16"), **others)
    np.testing.assert_array_equal(ob.read_array(path, kind, **SIZES), array)


def test_open_axes_are_said_and_an_option_settles_them(rng, tmp_path):
    array = gaussian(rng, 3, 6, 3).astype("c8")
    path = save(tmp_path / "h.mat", H=array)
    result = command("sweep", "--antennas", 6, "--users", 3, "--channels", path)
    assert_refused(result, "(count,antennas,users) or (users,antennas,count)", "--channels-axes")
    settled = ob.read_array(path, "channels", **SIZES, axes="users,antennas,count")
    np.testing.assert_array_equal(settled, array.T)
    with pytest.warns(UserWarning, match="as count,antennas,users.*--channels-axes"):
        ob.read_array(save(tmp_path / "h.npy", H=array), "channels", **SIZES)


@pytest.mark.parametrize("name", ["p.npz", "p.mat"])
def test_an_open_variable_is_said_and_an_option_settles_it(tmp_path, name):
    path = save(tmp_path / name, A=np.eye(8, 2), B=ob.make_pilots(2, 8))
    with pytest.raises(ValueError, match="A or B; say which with --pilots-variable"):
        ob.read_array(path, "pilots")
    with pytest.raises(ValueError, match="got 'C', expected one of A, B"):
        ob.read_array(path, "pilots", variable="C")
    np.testing.assert_array_equal(ob.read_array(path, "pilots", variable="B"), ob.make_pilots(2, 8))


class Trap:
    def __reduce__(self):
        return pytest.exit, ("a pickle was loaded", 1)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
def test_pickles_and_damage_are_refused(tmp_path, suffix):
    path = save(tmp_path / f"h{suffix}", H=np.ones((50, 6)))
    for content in (path.read_bytes()[:-90], b"", pickle.dumps(Trap()), b"MATLAB 7.3" + bytes(200)):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=path.name):
            ob.read_array(path, "channels", **SIZES)
    if suffix != ".mat":
        with pytest.raises(ValueError, match="allow_pickle"):
            ob.read_array(save(path, H=np.array([Trap()])), "channels")


def test_a_wrong_shape_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"shape \(4, 5\).*antennas = 6"):
        ob.read_array(save(tmp_path / "h.npy", H=np.ones((4, 5))), "channels", **SIZES)
