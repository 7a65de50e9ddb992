"""The turbo receiver in plain NumPy and double precision, for users without frequency offsets.

It takes the arguments of `_kernel.Turbo`, and follows the equations with dense matrices. It leaves
out what only clean signals call for: redundant antennas, and the weighing of norms.
"""

import numpy as np
from scipy.special import erfinv, log_ndtr, logsumexp, ndtr


def bell(t):
    return np.exp(-t * t / 2) / np.sqrt(2 * np.pi)


def scores_of(levels, guess, bits, step):
    """The derivatives of log P(level) in the guess and in its variance; both in standard units."""
    if bits == 0:
        return levels * step - guess, (levels * step - guess) ** 2 - 1
    if bits == 1:
        t = np.clip(levels * guess, -4, 4)
        ratio = bell(t) / np.exp(log_ndtr(t))
        return levels * ratio, -ratio * t
    top = 2**bits - 1
    low = np.where(levels > -top, (levels - 1) * step - guess, -50)
    high = np.where(levels < top, (levels + 1) * step - guess, 50)
    mass = ndtr(high) - ndtr(low)
    return (bell(low) - bell(high)) / mass, (low * bell(low) - high * bell(high)) / mass


class Oracle:
    def __init__(
        self,
        frame,
        subcarriers,
        bits,
        starts,
        band,
        basis,
        centre_delay,
        pilots,
        items,
        training,
        points,
        **_,
    ):
        self.bits, self.band, self.points = bits, band, points.astype(complex)
        self.y = frame[np.add.outer(starts, np.arange(subcarriers))].astype(complex)
        self.items, self.training = items, np.arange(*training)
        self.basis = basis * np.exp(-2j * np.pi * np.fft.fftfreq(subcarriers)[band] * centre_delay)
        self.drift_times = (starts - starts.mean()) / starts.std()
        self.means, self.variances = pilots.astype(complex), np.zeros(pilots.shape)
        self.site_precisions, self.site_shifts = np.ones(pilots.shape), np.zeros_like(self.means)
        self.pilot_energy = np.sum(np.abs(pilots[self.training]) ** 2, axis=(0, 1))
        energies = np.sum(np.abs(pilots) ** 2 + (items >= 0)[..., None], axis=(1, 2))
        self.energies, self.noise = energies / energies.mean(), 0.4
        self.powers = np.full(pilots.shape[2], 0.6 * subcarriers / energies.mean())
        self.p, self.r = np.zeros_like(self.y), np.zeros_like(self.y)
        self.v, self.weights, self.spent = 0.6 * self.energies, 0 * energies, 0 * energies
        self.scale = 1 / np.sqrt(self.y.var(axis=(0, 1)).mean())
        mean, self.trust, self.steps = self.y.mean(axis=(0, 1)), 1, 1
        if (
            subcarriers == 1
            and np.vdot(mean, self.y[self.training].mean(0)).real < 0.7 * np.vdot(mean, mean).real
        ):
            mean = 0 * mean
        self.thresholds = erfinv(mean.view(float)).view(complex) if bits == 1 else mean * self.scale
        by_chance = np.mean(np.abs(self.thresholds) ** 2) * items.size <= 8
        if by_chance and (bits != 1 if subcarriers == 1 else 0 in band):
            self.thresholds *= 0

    def receive(self, rounds):
        """The LLRs (data length, K, bits) after that many rounds."""
        everything = np.arange(len(self.y))
        for number in range(1, 21):
            before = self.noise
            self.undo_adcs(self.training, number > 1)
            self.learn_channel()
            self.predict(self.training, 1 if number == 1 else 0.65)
            if number > 1 and (self.bits != 0 or self.noise >= 0.7 * before):
                break
        later = ~np.isin(everything, self.training)
        self.v[later] = (1 - self.noise) * self.energies[later]
        for number in range(1, rounds + 1):
            self.undo_adcs(everything, number > 1)
            scores, error = self.detect(number > 1, number == rounds), self.error
            if number == 3:
                self.powers = np.concatenate([self.powers, 0.003 * self.powers])
            self.learn_channel()
            z = self.predict(everything, 1 if number == 1 else 0.65)
            self.learn_thresholds(z)
            if self.bits != 1:
                self.learn_trust(z)
        ones = (
            np.unpackbits(np.arange(len(self.points), dtype="u1")[:, None], 1).T[
                -int(np.log2(len(self.points))) :
            ]
            > 0
        )
        llrs = np.stack(
            [logsumexp(scores[..., one], -1) - logsumexp(scores[..., ~one], -1) for one in ones], -1
        )
        if self.bits:
            llrs = np.sign(llrs) * self.widen(np.abs(llrs).clip(0, 60), scores.max(-1), error)
        return llrs[self.items >= 0][np.argsort(self.items[self.items >= 0])]

    def widen(self, sizes, best_scores, error):
        real = ((self.noise + error) / (1 / self.weights + error)).clip(1e-3, 1 - 1e-3)
        real = real[:, None, None, None]
        freedom, bias = (10, -1.18) if self.y.shape[1] == 1 else (37, -0.05)
        freedom = freedom * np.sqrt(real / (1 - real))
        scatter = -best_scores.mean(axis=2)[..., None, None]
        variance = np.maximum(1 + (1 - real) * (bias + 0.38 * scatter), 0.1)
        return np.minimum(sizes, freedom * np.log1p(sizes / (freedom * variance)))

    def undo_adcs(self, symbols, learn_noise):
        v = self.v[symbols]
        spread = np.sqrt((v + self.noise) / 2)[:, None, None]
        guess = ((self.p[symbols] + self.thresholds) / spread).view(float)
        g, variance_score = scores_of(
            self.y[symbols].view(float), guess, self.bits, self.scale / spread
        )
        curvature = np.clip(
            np.mean(g * g - variance_score, axis=(1, 2)), 0.01 + 1.2 / self.y[0].size, 1
        )
        self.r[symbols] = (
            self.p[symbols] + g.view(complex) * spread / curvature[:, None, None] * self.steps
        )
        if len(symbols) == len(self.y):
            by_antenna = np.sum(g * g - variance_score, axis=(0, 1)).reshape(-1, 2).sum(axis=1)
            self.steps = 1 / np.maximum(0.6 * by_antenna / by_antenna.mean(), 1)
        self.weights[symbols] = 1 / ((v + self.noise) / curvature - v)
        if learn_noise:
            score = variance_score / (2 * spread**2)
            step = score.sum() / np.sum(score**2) * 2
            self.noise = np.clip(self.noise + step, self.noise / 2, self.noise * 2)

    def spectra(self):
        return np.fft.fft(self.r, axis=1, norm="ortho")[:, self.band]

    def learn_channel(self):
        users, antennas = self.means.shape[2], self.y.shape[2]
        terms = np.array([self.drift_times**0, self.drift_times])[: len(self.powers) // users]
        # A coefficient (term, user, function) adds its shape times that user's symbols.
        shapes = np.einsum("ts,k,bc->sctkb", terms, np.ones(users), self.basis)
        shapes = shapes * np.sqrt(self.powers).reshape(-1, users, 1)
        features = (shapes * self.means[:, :, None, :, None]).reshape(*self.items.shape, -1)
        weighted = features.conj() * self.weights[:, None, None]
        ridge = np.einsum(
            "s,sck,sctkb,scukd,kj->tkbujd",
            self.weights,
            self.variances,
            shapes.conj(),
            shapes,
            np.eye(users),
            optimize=True,
        )
        gram = np.einsum("sci,scj->ij", weighted, features, optimize=True)
        covariance = np.linalg.inv(np.eye(len(gram)) + gram + ridge.reshape(gram.shape))
        solution = covariance @ np.einsum("sci,scn->in", weighted, self.spectra(), optimize=True)
        solution = solution.reshape(*shapes.shape[2:], antennas)
        left = covariance.diagonal().real.reshape(solution.shape[:3])
        energy = np.sum(np.abs(solution) ** 2, axis=(2, 3))
        self.error = np.einsum(
            "tkb,tk,b->", left, self.powers.reshape(-1, users), np.mean(np.abs(self.basis) ** 2, 1)
        )
        self.freedom = np.sum(1 - left, axis=(0, 2))
        self.powers = (
            self.powers * np.maximum(energy / antennas / np.sum(1 - left, 2), 0.05).ravel()
        )
        by_chance = left[1:] * (1 - left[1:])
        if energy[1:].sum() < antennas * by_chance.sum() + 3 * np.sqrt(
            antennas * np.sum(by_chance**2)
        ):
            self.powers, shapes, solution = self.powers[:users], shapes[:, :, :1], solution[:1]
        self.channel = np.einsum("sctkb,tkbn->scnk", shapes, solution, optimize=True)

    def detect(self, fitted_to_data, last):
        data, users = (self.items >= 0)[..., None], self.means.shape[2]
        weights = (1 / (1 / self.weights + self.error))[:, None, None, None]
        adjoint = self.channel.conj().swapaxes(2, 3) * weights * self.trust
        covariance = np.linalg.inv(
            adjoint @ self.channel + self.site_precisions[..., None] * np.eye(users)
        )
        estimate = covariance @ (adjoint @ self.spectra()[..., None] + self.site_shifts[..., None])
        variance = covariance.diagonal(0, 2, 3).real
        precision, shift = (
            1 / variance - self.site_precisions,
            estimate[..., 0] / variance - self.site_shifts,
        )
        if fitted_to_data:
            sure = np.maximum(1 - 10 * self.variances.sum(axis=(0, 1)) / data.sum(), 0)
            own_fit = self.y.shape[2] * self.freedom / (data.sum() + self.pilot_energy)
            shift -= self.means * sure * own_fit
        scores = self.log_likelihoods(shift, precision)
        chances = np.exp(scores - logsumexp(scores, -1, keepdims=True))
        self.means = np.where(data, chances @ self.points, self.means)
        self.variances = data * (chances @ np.abs(self.points) ** 2 - np.abs(self.means) ** 2)
        sharpness = 1 / np.maximum(self.variances, 0.01 / (precision + 1))
        step = 0.5 * (data & (sharpness > precision))
        self.site_precisions += step * (sharpness - precision - self.site_precisions)
        self.site_shifts += step * (self.means * sharpness - shift - self.site_shifts)
        self.spent = np.sum(self.variances * precision, axis=(1, 2)) / self.y.shape[2]
        if last and fitted_to_data:
            return self.log_likelihoods(shift - self.means * (1 - sure) * own_fit, precision)
        return scores

    def log_likelihoods(self, shift, precision):
        return -precision[..., None] * np.abs((shift / precision)[..., None] - self.points) ** 2

    def predict(self, symbols, damping):
        spectra = np.zeros_like(self.y)
        spectra[:, self.band] = (self.channel @ self.means[..., None])[..., 0]
        z = np.fft.ifft(spectra, axis=1, norm="ortho")
        spent = self.spent + self.freedom.sum() * self.weights / self.weights.sum()
        for s in symbols:
            a = min(spent[s] / self.y.shape[1], 0.9)
            self.p[s] += damping * ((z[s] - a * self.r[s]) / (1 - a) - self.p[s])
            self.v[s] += damping * (a / (1 - a) / self.weights[s] - self.v[s])
        return z

    def learn_trust(self, z):
        misfit = self.weights @ np.sum(np.abs(self.r - z) ** 2, axis=1)
        excess = misfit / misfit.mean() - 1
        trust = 1 / (1 + excess * max(1 - 1 / np.mean(excess**2) / self.y[..., 0].size, 0))
        self.trust = trust / trust.mean()

    def learn_thresholds(self, z):
        self.thresholds += np.average((self.r - z).mean(axis=1), 0, self.weights)
        error = 1 / (self.weights.sum() * self.y.shape[1])
        self.thresholds *= max(1 - error / np.mean(np.abs(self.thresholds) ** 2), 0)
