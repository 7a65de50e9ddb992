"""Channels in MATLAB, NumPy and HDF5 files."""

import warnings
import zipfile

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import gr_onebit as ob
from gr_onebit.files import variables
from tests.files.matlab import cell, records, save_v73
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*to silence this")
same = np.testing.assert_array_equal


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def channels(rng):
    return gaussian(rng, 10, 6, 3).astype("c8")


def read(name, kind="channels", **options):
    return ob.read_array(name, kind, **{"antennas": 6, "users": 3} | options)


def through_npy(array, **options):
    np.save("h.npy", array)
    return read("h.npy", **options)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_structs_and_cells(channels, save):
    positions = np.ones((6, 3))
    for content in (
        {"H": channels.transpose(1, 2, 0), "positions": positions},
        {"data": {"inner": {"H": channels}, "positions": positions}},
        {"H": cell(list(channels))},
        {"runs": cell([{"H": matrix, "snr": np.ones((1, 1))} for matrix in channels])},
        {"H": cell([cell([user[:, None] for user in matrix.T]) for matrix in channels])},
        {"H_re": channels.real, "H_im": channels.imag},
    ):
        save("h.mat", content)
        same(read("h.mat").squeeze(), channels)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_fields_and_unequal_cells_are_chosen_by_name(channels, save):
    save("h.mat", {"a": {"H": channels}, "b": cell([channels[:2], channels[:5]])})
    with pytest.raises(ValueError, match=r"could be a.H or b\{1\} or b\{2\}"):
        read("h.mat")
    for name in ("a.H", "a", "H"):
        same(read("h.mat", variable=name), channels)
    same(read("h.mat", variable="b{2}"), channels[:5])


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_deepmimo_rows_without_the_blocked_users(rng, save):
    rows = gaussian(rng, 9, 6, 3).astype("c8")  # as many subcarriers as users
    rows[4] = 0
    users = cell([{"channel": row[None], "loc": np.ones((1, 3))} for row in rows])
    save("h.mat", {"DeepMIMO_dataset": cell([{"user": users}])})
    with pytest.warns(UserWarning, match="3 of 27 users have no power"):
        same(read("h.mat"), np.delete(rows, 4, 0).transpose(0, 2, 1).reshape(24, 6))


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_quadriga_paths_are_not_taken_for_a_count(rng, save):
    coeff = gaussian(rng, 6, 3, 5).astype("c8")  # MATLAB has dropped the one snapshot
    save("h.mat", {"c": {"coeff": coeff, "delay": np.ones((6, 3, 5))}})
    with pytest.warns(UserWarning, match="c.coeff.*antennas,users,taps,count; its paths"):
        same(read("h.mat"), coeff.transpose(2, 0, 1)[None])
    flat = read("h.mat", axes="antennas,users,paths,count")
    np.testing.assert_allclose(flat[0], coeff.sum(axis=2), atol=1e-5)


def test_sionna(rng, channels):
    same(through_npy(channels.reshape(10, 1, 6, 3, 1, 1, 1)), channels)
    downlink = channels.transpose(0, 2, 1).reshape(10, 3, 1, 1, 6, 1, 1)
    same(through_npy(downlink), channels)
    taps = gaussian(rng, 1, 1, 6, 3, 1, 1, 5).astype("c8")
    same(through_npy(taps), np.moveaxis(taps.reshape(1, 6, 3, 5), -1, 1))
    in_time = gaussian(rng, 2, 1, 6, 3, 1, 4, 5).astype("c8")
    with pytest.raises(ValueError, match="--channels-axes"):
        through_npy(in_time)
    expected = in_time[:, 0, :, :, 0].transpose(0, 3, 4, 1, 2).reshape(8, 5, 6, 3)
    same(read("h.npy", axes="count,antennas,users,count,taps"), expected)


@pytest.mark.parametrize("names", [None, ("real", "imag"), ("re", "im"), ("I", "Q")])
def test_plain_hdf5(channels, names):
    with h5py.File("h.h5", "w") as file:
        file["site/H"] = records(channels, names) if names else channels
        file["note"], file["site/loop"] = "measured", file["site"]
        file["elsewhere"] = h5py.ExternalLink("missing.h5", "H")
    same(read("h.h5"), channels)
    same(read("h.h5", variable="/site/H"), channels)


def test_other_entries_do_no_harm(channels):
    np.savez("h.npz", H=channels, info={"site": "lab"})
    same(read("h.npz"), channels)
    savemat("r.mat", {"R": sparse.eye(6).tocsc()})
    same(read("r.mat", "covariance"), np.eye(6))


def test_axes_of_size_one(channels):
    rows = channels[..., 0]
    same(through_npy(channels[None, :, None, :, :, None]), channels)
    same(through_npy(rows[:, None, :, None]), rows)
    same(through_npy(np.eye(6)[None, None], kind="covariance"), np.eye(6))
    savemat("h.mat", {"H": channels.transpose(1, 2, 0)[:, :, None]})
    same(read("h.mat"), channels[:, None])
    savemat("h.mat", {"H": channels[:1, None]})
    same(read("h.mat"), channels[:1, None])


def test_more_antennas_and_users(rng):
    large = gaussian(rng, 20, 8, 5).astype("c8")
    savemat("h.mat", {"H": large.transpose(1, 2, 0)})
    for reading in (lambda: through_npy(large), lambda: read("h.mat")):
        with pytest.warns(UserWarning, match="6 of its 8 antennas and the first 3 of its 5 users"):
            same(reading(), large[:, :6, :3])
    with pytest.warns(UserWarning, match="first 6 of its 8 antennas"):
        same(through_npy(large[..., 0].T), large[:, :6, 0])


def test_users_without_power(channels):
    channels[2, :, 1] = 0
    with pytest.warns(UserWarning, match="1 of 30 users have no power"):
        same(through_npy(channels), np.delete(channels, 2, 0))
    with pytest.warns(UserWarning, match="no power|taking the first"):
        same(read("h.npy", users=2)[2], channels[2][:, [0, 2]])
    with pytest.raises(ValueError, match="at most 2 users with power"):
        through_npy(channels * [1, 0, 1])


def test_single_users_with_taps_are_grouped(rng):
    single = gaussian(rng, 7, 4, 6).astype("c8")
    grouped = through_npy(single, axes="count,taps,antennas")
    same(grouped[1], np.stack([single[1], single[3], single[5]], axis=-1))


def test_parts_on_the_last_axis(channels):
    with pytest.warns(UserWarning, match="as count,antennas,users,parts"):
        same(through_npy(np.stack([channels.real, channels.imag], axis=-1)), channels)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (np.real, "real parts alone"),
        (lambda h: np.abs(h).astype(complex), "magnitudes"),
        (np.angle, r"\(phases"),
        (lambda h: 20 * np.log10(np.abs(h)) - 70, "dB"),
        (lambda h: np.abs(h) + 1j * np.angle(h), "one sign"),
        (lambda h: h[..., :1] * np.exp(0.1j * np.arange(3)), "nearly the same channel"),
        (lambda h: h[:, None] * np.exp(0.1j * np.arange(16))[:, None, None], "subcarriers"),
    ],
)
def test_what_is_no_channel_gets_a_warning(channels, spoil, said):
    with pytest.warns(UserWarning, match=said):
        through_npy(spoil(channels))


def test_points_are_complex_or_pairs():
    points = np.array([1, 2j, -3, -4j])
    pairs = np.column_stack([points.real, points.imag])
    for form in (points, points[None], pairs, pairs.T):
        same(through_npy(form, kind="constellation"), points)


def test_too_large_an_array_is_refused_from_its_header(monkeypatch):
    header = {"descr": "<c8", "fortran_order": False, "shape": (10**9, 6, 3)}
    with zipfile.ZipFile("h.npz", "w") as archive, archive.open("H.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("H", header["shape"], "c8", chunks=True)
    for name in ("h.npz", "h.h5"):
        with pytest.raises(ValueError, match="expected at most 67,108,864 values"):
            read(name)
    savemat("h.mat", {"s": {"H": np.zeros((10_000, 6, 3))}}, do_compression=True)
    monkeypatch.setattr(variables, "MAX_BYTES", 10**6)
    with pytest.raises(ValueError, match=r"got 1,440,\d+ bytes of variables"):
        read("h.mat")


def test_healthy_channels_get_no_doubt(rng):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*to silence this")
        for shape in [(6, 3), (1, 6, 3), (40, 6), (2, 8, 6, 3), (5, 64, 6, 3)]:
            healthy = (1e-7 * gaussian(rng, *shape)).astype("c8")
            same(through_npy(healthy), healthy)
