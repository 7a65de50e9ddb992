"""The baselines agree with a separate implementation."""

import pytest

from gr_onebit.experiments import Link, sweep


def measure(link, methods, frames):
    options = {"min_frames": frames, "max_frames": frames, "jobs": 1, "progress": False}
    return sweep(link, "snr_db", [link.snr_db], methods, **options).rows


def agrees(row, expected, error=0.03):
    slack = (0.1 + 2 * error) * expected
    return row["ber_low"] - slack < expected < row["ber_high"] + slack


@pytest.mark.parametrize(
    ("users", "length", "pilots", "snr_db", "expected"),
    [
        (4, 20, "dft", -5, -5.6),
        (4, 20, "dft", 0, -7.3),
        (4, 20, "dft", 10, -8.0),
        (4, 20, "dft", 30, -8.1),
        (8, 40, "dft", -5, -6.8),
        (8, 40, "dft", 0, -7.7),
        (8, 40, "dft", 10, -8.1),
        (8, 40, "dft", 30, -8.2),
        (4, 40, "dft", 30, -8.5),
        (4, 100, "dft", 30, -8.7),
        (4, 20, None, 30, -8.6),
        (4, 40, None, 30, -9.9),
        (4, 100, None, 30, -10.8),
    ],
)
def test_bmmse(users, length, pilots, snr_db, expected):
    (row,) = measure(Link(users, 256, snr_db, length, 0, pilots=pilots), ["bmmse+none"], 30)
    assert row["nmse_db"] == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("snr_db", [0, 30])
def test_bmmse_with_a_covariance(snr_db):
    link = Link(snr_db=snr_db, data_length=0, pilots="dft", model="laplacian")
    (row,) = measure(link, ["bmmse+none"], 60)
    assert row["nmse_db_low"] - 0.3 < -10.0 < row["nmse_db_high"] + 0.3


@pytest.mark.parametrize(
    ("antennas", "snr_db", "expected"),
    [(16, 0, 1.87e-2), (16, 10, 7.9e-4), (32, -5, 1.79e-2), (32, 0, 1.19e-3)],
)
def test_ml(antennas, snr_db, expected):
    assert agrees(measure(Link(4, antennas, snr_db), ["true+ml"], 150)[0], expected)


def test_nml_and_osd_are_near_ml():
    ml, nml, osd = (row["ber"] for row in measure(Link(), ["true+ml", "true+nml", "true+osd"], 50))
    assert max(nml, osd) < 1.5 * ml


@pytest.mark.parametrize(
    ("snr_db", "nmse_db", "estimated", "known"),
    [(0, -10.7, 1.8e-2, 1.3e-2), (10, -12.9, 1.8e-3, 1.3e-3), (30, -13.2, 9.9e-4, 8.2e-4)],
)
def test_ofdm(snr_db, nmse_db, estimated, known):
    link = Link(2, 16, snr_db, subcarriers=256)
    first, second, aqnm, ls = measure(link, ["bmmse+rzf", "true+rzf", "aqnm+none", "ls+none"], 50)
    assert first["nmse_db"] == pytest.approx(nmse_db, abs=0.3)
    assert agrees(first, estimated, 0.05)
    assert agrees(second, known, 0.05)
    assert first["nmse_db"] < min(aqnm["nmse_db"], ls["nmse_db"]) + 0.1
    assert max(aqnm["nmse_db"], ls["nmse_db"]) < nmse_db + 1
