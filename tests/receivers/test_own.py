"""A user's own receiver, estimator and detector: what they get, and how their results are read."""

import functools
import pickle

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.experiments import Link, Method, sweep
from gr_onebit.experiments.settings import describe

WAVEFORMS = {
    "flat": ob.Waveform.flat(2, 10, 210),
    "pulses": ob.Waveform.flat(2, 10, 210, samples_per_symbol=2),
    "OFDM": ob.Waveform.ofdm(2, 32, 4, 2, 7),
}
QUICK = {"max_frames": 2, "jobs": 1, "progress": False}


def turbo(field, frame, waveform, bits):
    return getattr(ob.Receiver(waveform, frame.shape[1], bits=bits).receive(frame), field)


def least_squares(received, pilots):
    return (np.linalg.pinv(pilots) @ received).T


def zero_forcing(received, channel, constellation):
    return received @ np.linalg.pinv(channel).T


def linear(frame, waveform):
    pilots = waveform.pilots
    count = len(pilots)
    return zero_forcing(frame[count:], least_squares(frame[:count], pilots), None)


def trial_of(waveform, **fields):
    link = Link(waveform=waveform, antennas=16, snr_db=10, **fields)
    return link, next(link.trials(1, 0, 1))


def read(result, waveform):
    """What a Receiver makes of a receiver's result."""
    frame = trial_of(waveform)[1].signs
    return ob.Receiver(waveform, 16, Method(receiver=lambda frame, waveform: result)).receive(frame)


def on_the_air(waveform):
    sent = np.column_stack([ob.Terminal(waveform, user).send(b"hello") for user in range(2)])
    parts = np.random.default_rng(3).normal(size=(2, len(sent) + 82, 16))
    values = parts[0] + 1j * parts[1]
    return np.pad(sent / sent.std(), ((40, 40), (0, 0))) @ values[:2] + 0.5 * values[2:]


@pytest.mark.parametrize(("field", "bits"), [("indices", 1), ("soft", 3), ("llr", None)])
@pytest.mark.parametrize("kind", WAVEFORMS)
def test_a_whole_receiver_runs_wherever_a_method_does(kind, field, bits):
    waveform, method = WAVEFORMS[kind], Method(receiver=functools.partial(turbo, field))
    link, trial = trial_of(waveform, bits=bits)
    channel, indices = method.run(link, trial)
    assert channel is None
    assert np.mean(indices != trial.sent) < 0.03

    receiver = ob.Receiver(waveform, 16, pickle.loads(pickle.dumps(method)), bits)
    found = receiver.receive(trial.signs)
    np.testing.assert_array_equal(found.llr > 0, waveform.constellation.bits(indices))
    assert found.active.all()
    measured = ob.Receiver(waveform, 16, bits=bits).receive(trial.signs).snr_db
    assert found.snr_db == pytest.approx(measured, abs=0.1)

    samples = on_the_air(waveform)
    assert [start for start, _ in receiver.scan(samples)] == [pytest.approx(40, abs=1)]
    with_llrs = Method(receiver=functools.partial(turbo, "llr"))
    messages = ob.BaseStation(waveform, 16, bits, method=with_llrs).receive(samples)
    assert sorted(message[:2] for message in messages) == [(0, b"hello"), (1, b"hello")]


def test_a_whole_receiver_equals_its_two_halves_in_a_sweep_and_in_receive():
    methods = {"whole": Method(receiver=linear), "halves": Method(least_squares, zero_forcing)}
    whole, halves = sweep(Link(snr_db=-8), "bits", [2], methods, **QUICK).rows
    assert whole["ber"] == halves["ber"] > 0
    link, trial = trial_of(WAVEFORMS["flat"], bits=2)
    found = ob.receive(trial.signs[:99], link.pilot_values, method=methods["whole"], bits=2)
    np.testing.assert_array_equal(found.indices, trial.sent[:89])


def decides(received, channel, constellation):
    return constellation.nearest(zero_forcing(received, channel, constellation))


@pytest.mark.parametrize(
    ("method", "said"),
    [
        (Method(receiver=linear), "linear returned soft symbols"),
        (zero_forcing, "zero_forcing returned soft symbols"),
        (("bmmse", decides), "decides returned indices"),
    ],
)
def test_a_base_station_refuses_a_function_without_llrs_by_name(method, said):
    station = ob.BaseStation(WAVEFORMS["flat"], 16, method=method)
    with pytest.raises(ValueError, match=f"method: {said}, but packets are decoded from LLRs"):
        list(station.receive(on_the_air(WAVEFORMS["flat"])))


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", [1, -1]], ids=str)
@pytest.mark.parametrize("users", [1, 2])
def test_the_three_kinds_of_result_are_told_apart(rng, name, users):
    for waveform, shape in (
        (ob.Waveform.flat(users, 10, 42, name), (32, users)),
        (ob.Waveform.ofdm(users, 16, 2, 2, 2, constellation=name), (2, 16, users)),
    ):
        points = waveform.constellation
        sent = rng.integers(len(points.points), size=shape)
        llr, symbols = 2.0 * points.bits(sent) - 1, points.symbols(sent)
        real = [symbols.real * 0.9] if points.bits_per_symbol == 1 else []
        for result in (sent, sent.tolist(), symbols, llr, np.inf * llr, 1e-60 * llr, *real):
            found = read(result, waveform)
            np.testing.assert_array_equal(found.indices.reshape(shape), sent)
            assert np.isfinite(found.llr).all()
        np.testing.assert_array_equal(read(llr, waveform).llr.ravel(), llr.ravel())
        sure = read(np.inf * llr, waveform).soft
        np.testing.assert_allclose(sure.ravel(), symbols.ravel(), atol=1e-6)


def test_soft_symbols_from_llrs_are_the_means():
    llr = np.linspace(-5, 5, 32).reshape(32, 1, 1)
    soft = read(llr, ob.Waveform.flat(1, 10, 42, "bpsk")).soft
    np.testing.assert_allclose(soft, np.tanh(llr[..., 0] / 2), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "result", "message"),
    [
        ("qpsk", np.ones((4, 2)), "may be indices"),
        ("bpsk", np.eye(4, 2), "may be indices"),
        ("bpsk", -np.ones((4, 2), int), "indices: got -1"),
        ("qpsk", np.ones((4, 2, 2), int), "in the shape of LLRs"),
        ("qpsk", np.ones((4, 2, 2), complex), "in the shape of LLRs"),
        ("qpsk", np.full((4, 2, 2), np.nan), "NaN among the LLRs"),
        ("qpsk", np.full((4, 2), np.nan, complex), "got NaN"),
        ("qpsk", np.ones((4, 4)), r"expected \(4, 2\); or for LLRs \(4, 2, 2\)"),
        ("qpsk", None, "the receiver's result: got None"),
    ],
)
def test_a_doubtful_result_is_refused(name, result, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read(result, ob.Waveform.flat(2, 10, 14, name))


@pytest.mark.parametrize("kind", ["flat", "OFDM"])
def test_a_detector_may_return_llrs(kind):
    waveform, detect = WAVEFORMS[kind], ob.detect if kind == "flat" else ob.ofdm.detect

    def detector(received, channel, constellation):
        return 0.25 * np.sign(detect(received, channel).llr)

    link, trial = trial_of(waveform)
    found = ob.Receiver(waveform, 16, detector, refinements=0).receive(trial.signs)
    outcome = Method("true", detector).outcome(link, trial)
    for indices, llr in (found.indices, found.llr), (outcome.indices, outcome.llr()):
        np.testing.assert_array_equal(llr, 0.5 * waveform.constellation.bits(indices) - 0.25)
        assert np.mean(indices != trial.sent) < 0.03


@pytest.mark.parametrize("kind", ["flat", "pulses"])
def test_a_detector_gets_levels_and_our_estimator_their_signs(kind):
    (link, trial), largest = trial_of(WAVEFORMS[kind], bits=3), []

    def detector(received, channel, constellation):
        largest.append(received.real.max())
        return zero_forcing(received, channel, constellation)

    found = ob.Receiver(link.waveform, 16, detector, 3).receive(trial.signs)
    np.testing.assert_array_equal(found.indices, trial.sent)
    assert min(largest) > 1
    if kind == "flat":
        on_signs = ob.estimate_channel(trial.signs[:10], link.pilot_values, snr_db=10)
        np.testing.assert_array_equal(Method("svm", detector).run(link, trial)[0], on_signs)


def recorder(seen, function):
    def recorded(*given, waveform, bits, snr_db, covariance=None):
        seen.append((waveform, bits, snr_db, covariance))
        return function(*given)

    return recorded


@pytest.mark.parametrize("knows", [True, False])
def test_each_function_gets_what_it_names(knows):
    link, trial = trial_of(WAVEFORMS["flat"], bits=2, model="laplacian")
    seen, told = [], {"knows_snr": knows, "knows_covariance": knows}
    estimator, detector = recorder(seen, least_squares), recorder(seen, zero_forcing)

    def receiver(frame, waveform, covariance, snr_db, bits=1):
        seen.append((waveform, bits, snr_db, covariance))
        return linear(frame, waveform)

    whole = Method(receiver=receiver, **told), Method("ls", detector, refinements=1, **told)
    for method in Method(estimator, None, **told), Method("true", detector, **told), *whole:
        method.run(link, trial)
    given = {"snr_db": 10, "covariance": trial.covariance} if knows else {}
    given["estimate_offsets"] = False
    for method in *whole, (estimator, "zf"):
        ob.Receiver(link.waveform, 16, method, 2, **given).receive(trial.signs)
    assert len(seen) >= 9
    for waveform, bits, snr_db, covariance in seen:
        assert (waveform, bits, snr_db) == (link.waveform, 2, given.get("snr_db"))
        np.testing.assert_array_equal(covariance, given.get("covariance"))


def test_the_functions_on_plain_arrays_describe_those():
    (link, trial), seen = trial_of(WAVEFORMS["flat"]), []
    estimator = recorder(seen, least_squares)
    channel = ob.estimate_channel(
        trial.signs[:10], link.pilot_values, method=estimator, covariance=np.eye(16)
    )
    ob.detect(trial.signs[10:], channel, "8psk", method=recorder(seen, zero_forcing), snr_db=3)
    (first, _, _, covariance), (second, *rest) = seen
    assert (first.frame_samples, covariance.shape) == (10, (2, 16, 16))
    assert (second.data_length, second.constellation.name, rest) == (200, "8psk", [1, 3, None])


def test_functions_keep_the_arguments_that_they_rely_on():
    link, trial = trial_of(WAVEFORMS["flat"], bits=3, model="laplacian")

    def in_order(waveform, covariance, bits):
        return zero_forcing(waveform, covariance, bits)

    def needs_mine(received, channel, constellation, covariance="mine", bits=3):
        assert (covariance, bits) == ("mine", 3)
        return zero_forcing(received, channel, constellation)

    def bound(*given, covariance, **others):
        assert (covariance, others) == (None, {})
        return zero_forcing(*given)

    def inner(received, channel, constellation, model, bits=None):
        return model(received, channel, constellation)

    class Opaque:
        __call__ = staticmethod(zero_forcing)
        __signature__ = "none that can be read"

    decorated = functools.wraps(inner)(lambda *given: inner(*given, zero_forcing))
    for each in (
        in_order,
        needs_mine,
        functools.partial(bound, covariance=None),
        decorated,
        Opaque(),
    ):
        np.testing.assert_array_equal(Method("true", each).run(link, trial)[1], trial.sent)
    with pytest.warns(UserWarning, match="keeps its default bits=3, and the ADCs have bits=2"):
        ob.Receiver(link.waveform, 16, needs_mine, bits=2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Method(receiver=lambda frame, waveform, noise: 0), "argument: 'noise'"),
        (lambda: Method(receiver="turbo"), "receiver: got 'turbo', expected a function"),
        (lambda: Method("svm", receiver=linear), "estimator: got 'svm', expected none"),
        (lambda: Method(receiver=linear, refinements=1), "refinements: got 1"),
        (lambda: linear, r"cannot call linear.*Method\(receiver=FUNCTION\)"),
        (lambda: (lambda received, pilots, taps: 0, "zf"), "estimator: cannot call"),
        (lambda: Method("true", "zf"), "only a sweep has the true channel"),
        (lambda: Method("ls+none"), "only a sweep"),
        (lambda: Method("receiver=mine.f:2"), "expected receiver=MODULE.FUNCTION alone"),
    ],
)
def test_what_cannot_run_is_refused_at_once(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ob.Receiver(WAVEFORMS["flat"], 16, make())


@pytest.mark.parametrize(
    "method",
    [Method(), Method("turbo"), Method("bmmse+zf:2"), Method("ep:1"), Method(gamma=1)],
    ids=range(5),
)
def test_a_method_is_the_same_receiver_as_in_a_sweep(method):
    link = Link(snr_db=-3, constellation="16qam")
    trial = next(link.trials(0, 0, 1))
    found = ob.receive(trial.signs, link.pilot_values, "16qam", method=method, snr_db=-3)
    np.testing.assert_array_equal(found.indices, method.run(link, trial)[1])


def test_a_file_names_a_receiver_only_if_there_is_one(tmp_path):
    assert "receiver" not in describe(Method())
    options = QUICK | {"path": tmp_path / "own.json"}
    sweep(Link(), "snr_db", [0], {"mine": f"receiver={__name__}.linear"}, **options)
    more = sweep(Link(), "snr_db", [0, 5], {"mine": Method(receiver=linear)}, **options)
    assert len(more.rows) == 2
    with pytest.raises(ValueError, match="a function of your own, which a file cannot store"):
        sweep(Link(), "snr_db", [0], ["zf"], **options)
