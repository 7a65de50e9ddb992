"""Files as QuaDRiGa and DeepMIMO save them, and the line that says how a file was read."""

import re
import warnings

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import gr_onebit as ob
from gr_onebit.cli import main
from tests.files.matlab import cell, save_v73
from tests.support import gaussian

same = np.testing.assert_array_equal
either_version = pytest.mark.parametrize("save", [savemat, save_v73])
PATHS = [3, 1, 2, 3]  # of each link; the most are as many as the users


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name="h.mat", **options):
    """The channels, and the warnings."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        channels = ob.read_array(name, "channels", **{"antennas": 6, "users": 3} | options)
    return channels, [str(warning.message) for warning in said]


def read_and_confirm(name="h.mat"):
    """One line gives axes which, when named, give the same channels in silence."""
    channels, (line,) = read(name)
    again, said = read(name, axes=re.search(r"\) as ([a-z,]+)", line)[1])
    same(again, channels)
    assert said == []
    return channels


@pytest.fixture
def links(rng):
    """Each (1, antennas, paths), without a last axis of size one; and the first three as taps."""
    links = [gaussian(rng, 1, 6, paths).astype("c8") for paths in PATHS]
    taps = np.zeros((1, 3, 6, 3), "c8")
    for user, link in enumerate(links[:3]):
        taps[0, : link.shape[2], :, user] = link[0].T
    return [link[..., 0] if link.shape[2] == 1 else link for link in links], taps


@either_version
def test_quadrigas_links_are_users_whatever_their_paths(links, save):
    links, taps = links
    mat_save = {"ChannelDims": np.array([[4, 1, 1, 1]]), "Order": np.ones((1, 65535))}
    for number, link in enumerate(links, 1):
        mat_save[f"channel_{number:05}_Coeffs"] = link
        mat_save[f"channel_{number:05}_Delays"] = np.ones((6, 3))
    uplinks = {"c": cell([{"coeff": link.swapaxes(0, 1)} for link in links])}
    for content in (uplinks, mat_save):
        save("h.mat", content)
        same(read_and_confirm(), taps)
    with pytest.raises(ValueError, match="1 single users, expected at least 3"):
        read(variable="channel_00001_Coeffs")
    with pytest.raises(ValueError, match="antennas = 7"):
        read(antennas=7)


@pytest.mark.parametrize("snapshots", [[""], ["Snap_2/", "Snap_10/"]])
def test_quadrigas_hdf5(rng, snapshots):
    coeff = gaussian(rng, 3, len(snapshots), 1, 6, 3).astype("c8")  # link, snapshot, rx, tx, path
    with h5py.File("h.h5", "w") as file:
        for number, link in zip((1, 2, 10), coeff, strict=True):
            for group, cube in zip(snapshots, link, strict=True):
                file[f"channel_{number}/{group}coeff_re"] = cube.real.T
                file[f"channel_{number}/{group}coeff_im"] = cube.imag.T
        file["ChannelDims"] = [3, 1, 1, 1]
        file["ChannelRef"] = np.array([file[f"channel_{n}"].ref for n in (1, 2)], h5py.ref_dtype)
    same(read_and_confirm("h.h5"), coeff[:, :, 0].transpose(1, 3, 2, 0))


@pytest.mark.parametrize("user_antennas", [1, 2])
def test_the_paths_of_one_link_are_never_users(rng, user_antennas):
    coeff = gaussian(rng, user_antennas, 6, 3, 3).astype("c8")
    savemat("h.mat", {"coeff": coeff})
    same(read_and_confirm()[0, :, :, 0], coeff[0, :, :, 0].T)
    savemat("h.mat", {"coeff": coeff[..., 0]})
    with pytest.raises(ValueError, match="single users, expected at least 3"):
        read()


@either_version
@pytest.mark.parametrize("shape", [(1, 6), (2, 6), (1, 6, 3), (3, 6, 3)])
def test_deepmimos_users_are_taken_and_not_its_base_stations(rng, save, shape):
    users = gaussian(rng, 5, *shape).astype("c8")
    entries = [{"channel": user, "LoS_status": np.ones((1, 1))} for user in users]
    station = cell([{"channel": gaussian(rng, 6, *shape[1:])}])
    save("h.mat", {"DeepMIMO_dataset": cell([{"user": cell(entries), "basestation": station}])})
    channels, said = read()
    same(channels, np.moveaxis(users, 2, -1).reshape(-1, 6))
    assert said == []


@either_version
def test_deepmimos_time_domain_has_paths(links, save):
    links, taps = links
    users = cell([{"channel": link, "ToA": np.ones((1, 1))} for link in links])
    save("h.mat", {"DeepMIMO_dataset": cell([{"user": users}])})
    same(read_and_confirm(), taps)


def test_base_stations_that_reach_different_users_are_chosen_by_name(links):
    links, taps = links
    stations = [{"user": cell([{"channel": link} for link in some])} for some in (links, links[:3])]
    savemat("h.mat", {"sets": cell(stations)})
    with pytest.raises(ValueError, match=r"sets\{2\}.user\{:\}.channel.*--channels-variable"):
        read()
    same(read(variable="sets{2}.user.channel")[0], taps)


@pytest.mark.parametrize("subcarriers", [3, 6, 8])
def test_deepmimos_first_version_has_no_axis_for_the_users_antennas(rng, subcarriers):
    users = gaussian(rng, 5, 6, subcarriers).astype("c8")
    entries = cell([{"channel": user, "loc": np.ones((1, 3))} for user in users])
    savemat("h.mat", {"DeepMIMO_dataset": cell([{"user": entries}])})
    same(read_and_confirm(), users.swapaxes(1, 2).reshape(-1, 6))


@pytest.mark.parametrize("stations", [1, 2])
def test_deepmimo_from_python(rng, stations):
    sets = gaussian(rng, stations, 5, 1, 6, 3).astype("c8")
    savemat("h.mat", {"dataset": cell([{"user": {"channel": users}} for users in sets])})
    same(read_and_confirm(), sets.swapaxes(3, 4).reshape(-1, 6))


@pytest.mark.parametrize(
    "shape", [(6, 3), (9, 6), (9, 6, 3), (3, 9, 6), (9, 1, 6, 3), (6, 1, 3), (9, 1, 6, 3, 1, 1, 1)]
)
def test_axes_chosen_by_size_are_said(rng, shape):
    np.save("h.npy", gaussian(rng, *shape))
    read_and_confirm("h.npy")


def test_a_command_says_it_once(rng, capsys):
    np.save("h.npy", gaussian(rng, 9, 8, 2))
    words = "record --channels h.npy --antennas 8 --users 2 --frames 1 --force r".split()
    assert main(words) == 0
    assert capsys.readouterr().err.count("(9, 8, 2) as count,antennas,users") == 1
    assert main([*words, "--channels-axes", "count,antennas,users"]) == 0
    assert "h.npy" not in capsys.readouterr().err
