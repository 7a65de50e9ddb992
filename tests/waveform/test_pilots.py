import hashlib

import numpy as np
import pytest

import gr_onebit as ob

# Recordings and other people's transmitters rest on these values. Never update this table.
PINNED = {
    (1, 1): "dcf2d847a2765dac",
    (3, 7): "c4e9d3b3e180ed99",
    (4, 20): "b301e2120cc2b1f8",
    (8, 40): "11a96a087c24e2bf",
    (64, 100): "2165234530308a51",
}


@pytest.mark.parametrize(("size", "digest"), PINNED.items())
def test_scrambled_pilots_never_change(size, digest):
    values = (ob.make_pilots(*size) + 0).astype("<c8")  # adding zero turns -0.0 into 0.0
    assert hashlib.sha256(values.tobytes()).hexdigest()[:16] == digest


def test_scrambled_pilots_have_unit_modulus_and_tell_users_apart():
    for users in (*range(1, 17), 64):
        for length in (users, users + 1, 5 * users):
            pilots = ob.make_pilots(users, length)
            np.testing.assert_allclose(np.abs(pilots), 1, atol=1e-6)
            assert np.linalg.cond(pilots) < (1.01 if length == 5 * users else 1.5)


def test_dft_pilots_are_rows_one_to_k():
    expected = np.fft.fft(np.eye(20))[1:5].T
    np.testing.assert_allclose(ob.make_pilots(4, 20, "dft"), expected, atol=1e-6)


def test_a_caller_cannot_spoil_later_pilots():
    ob.make_pilots(4, 20)[:] = 0
    assert np.abs(ob.make_pilots(4, 20)).min() > 0.99


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((0, 4), "users"), ((65, 99), "users"), ((4, 3), "length"), ((4, 9, "zc"), "kind")],
)
def test_refuses(arguments, name):
    with pytest.raises(ValueError, match=name):
        ob.make_pilots(*arguments)
