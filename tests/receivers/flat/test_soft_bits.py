"""The kernel's LLRs, against the same sums in NumPy at double precision."""

import numpy as np
import pytest
from scipy.special import log_ndtr, logsumexp

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit._kernel import Cost
from gr_onebit.receivers import llr
from gr_onebit.receivers.flat import soft_bits
from gr_onebit.receivers.flat.problems import Observation
from tests.support import gaussian


def sign_costs(t, cost):
    if cost == Cost.probit:
        return -log_ndtr(t)
    flipped = 0.374 * t**2 + 0.777 * np.abs(t) + np.log(2)
    return np.where(t < 0, flipped, -np.log1p(-np.exp(-flipped)))


def bit_llrs(scores, bits):
    """From the log-likelihoods (C,) of candidates with bits (C, ...)."""
    scores = scores.reshape(-1, *[1] * (bits.ndim - 1))
    one, zero = (logsumexp(np.where(bits == side, scores, -np.inf), axis=0) for side in (1, 0))
    return one - zero


def list_llrs(channel, signs, soft, decided, constellation, cost, error_share):
    """For one vector."""
    points, users = constellation.points.astype(complex), len(decided)

    def costs_of(candidates):
        vectors = points[candidates]
        noise = 1 + error_share * (np.mean(np.abs(vectors) ** 2, axis=1, keepdims=True) - 1)
        t = (vectors / np.sqrt(noise) @ channel.T).view(float) * signs.view(np.float32)
        return sign_costs(t, cost).sum(axis=1)

    changes = np.zeros((constellation.bits_per_symbol, users, users), int)
    for bit, user in np.ndindex(changes.shape[:2]):
        others = np.flatnonzero((np.arange(len(points)) ^ decided[user]) >> bit & 1)
        rival = others[np.abs(points[others] - soft[user]).argmin()]
        changes[bit, user, user] = rival ^ decided[user]
    changes = changes.reshape(-1, users)
    together = np.zeros((1, users), int)
    for change in changes[np.argsort(costs_of(decided ^ changes))[:5]]:
        together = np.vstack([together, together | change])
    listed = [decided ^ changes, decided ^ together]
    if np.ptp(np.abs(points)) > 0.01:
        lengths = np.geomspace(np.abs(points).min() + 0.01, np.abs(points).max(), 9)
        multiples = np.outer(lengths, soft / np.sqrt(np.mean(np.abs(soft) ** 2)))
        listed.append(np.abs(multiples[..., None] - points).argmin(axis=2))
    candidates = np.unique(np.vstack(listed), axis=0)
    costs = costs_of(candidates)
    return bit_llrs(np.maximum(costs.min() - costs, -60), constellation.bits(candidates))


@pytest.mark.parametrize(
    ("cost", "error_share"), [(Cost.weighted_hamming, 0), (Cost.probit, 0), (Cost.probit, 0.4)]
)
@pytest.mark.parametrize(
    ("name", "users", "antennas", "gain"),
    [
        ("bpsk", 1, 3, 1),
        ("qpsk", 4, 32, 1.4),
        ("qpsk", 4, 32, 10),
        ("8psk", 3, 17, 0.5),
        ("16qam", 4, 33, 3),
        ("64qam", 7, 50, 2),
    ],
)
def test_list_llrs_match_numpy(rng, simd_path, name, users, antennas, gain, cost, error_share):
    constellation = ob.Constellation(name)
    channel = (gain * gaussian(rng, antennas, users)).astype(np.complex64)
    sent = rng.integers(len(constellation.points), size=(19, users), dtype=np.uint8)
    symbols = constellation.points[sent]
    signs = ob.quantize(symbols @ channel.T + 1.4 * gaussian(rng, 19, antennas))
    soft = symbols + 0.4 * gaussian(rng, 19, users)  # so some decisions are not the nearest points
    fields = dict.fromkeys(Observation._fields)
    observed = Observation(**fields)._replace(
        signs=signs, channel=channel, constellation=constellation
    )
    expected = [
        list_llrs(channel, *vector, constellation, cost, error_share)
        for vector in zip(signs, soft, sent, strict=True)
    ]
    found = soft_bits.from_list(observed, soft, sent, cost, error_share)
    # The kernel's weighted Hamming cost is a fit, good to 1e-4 for each sign.
    np.testing.assert_allclose(found, expected, atol=5e-4 if cost == Cost.probit else 4e-3)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "64qam"])
def test_gaussian_llrs_match_numpy(rng, simd_path, name):
    constellation = ob.Constellation(name)
    points, bits = constellation.points, constellation.bits(np.arange(len(constellation.points)))
    precision = rng.uniform(0, 40, (7, 3, 2)) @ [1, 1j]
    shift = 20 * gaussian(rng, 7, 3)
    expected = [
        bit_llrs(
            (s.conjugate() * points).real - (p.real * points.real**2 + p.imag * points.imag**2) / 2,
            bits,
        )
        for p, s in zip(precision.flat, shift.flat, strict=True)
    ]
    found = llr.from_gaussians(precision, shift, constellation)
    np.testing.assert_allclose(
        found.clip(-60, 60), np.reshape(expected, (7, 3, -1)).clip(-60, 60), atol=1e-4
    )


def test_the_kernel_refuses_what_it_would_misread(rng):
    channel, signs, soft = gaussian(rng, 8, 2), gaussian(rng, 5, 8), gaussian(rng, 5, 2)
    points, indices = ob.Constellation().points, np.zeros((5, 2), np.uint8)
    for bad in (indices + 4, indices[:4]):
        with pytest.raises(ValueError, match="indices"):
            _kernel.list_llrs(channel, signs, soft, bad, points, Cost.probit, 0, 5, [], 60)
    with pytest.raises(ValueError, match="power of two"):
        _kernel.gaussian_llrs(soft, soft, points[:3])
    with pytest.raises(ValueError, match="precision"):
        _kernel.gaussian_llrs(soft[:4], soft, points)
