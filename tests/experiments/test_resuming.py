"""A sweep goes on only if the user's own code still gives what the file holds."""

import functools
import json

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.experiments import Link, Method, Results
from tests.experiments.test_extending import matched
from tests.experiments.test_sweeps import run
from tests.support import gaussian


class Net:
    """Its weight stands for what training changes. Only the values change, and no decision."""

    def __init__(self, weight=1.0):
        self.weight = weight

    def __call__(self, received, channel, constellation):
        return self.weight * received @ channel.conj()

    def estimate(self, received, pilots):
        return self.weight * (np.linalg.pinv(pilots) @ received).T

    def llrs(self, received, channel, constellation):
        soft = self(received, channel, constellation)
        return np.stack([soft.real, soft.imag], axis=-1)

    def receive(self, frame, waveform):
        channel = (np.linalg.pinv(waveform.layout.pilots) @ frame[:8]).T
        return self.llrs(frame[8:], channel, None)

    def channels(self, rng, antennas, users):
        return gaussian(rng, antennas, users) + self.weight


def with_net(received, channel, constellation, net):
    return net(received, channel, constellation)


USES = {
    "object": lambda net: {"methods": [net]},
    "closure": lambda net: {"methods": [lambda y, h, c: net(y, h, c)]},
    "partial": lambda net: {"methods": [functools.partial(with_net, net=net)]},
    "estimator": lambda net: {"methods": [Method(net.estimate, None)]},
    "LLRs": lambda net: {"methods": [Method("true", net.llrs)]},
    "receiver": lambda net: {"methods": [Method(receiver=net.receive)]},
    "model": lambda net: {"link": Link(2, 8, pilot_length=8, data_length=30, model=net.channels)},
}


def assert_refused(path, message, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        run(path=path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_other_weights_are_refused_and_other_rounding_is_not(tmp_path, use):
    first = run(path=(path := tmp_path / "r.csv"), **use(Net()))
    for values in ([0], [0, 5]):
        assert_refused(path, "has changed since, as by retraining", values=values, **use(Net(1.02)))
    assert run(path=path, **use(Net(1 + 1e-5))).rows == first.rows
    assert run(path=path, values=[5], **use(Net())).rows == run(values=[0, 5], **use(Net())).rows


def test_a_change_of_decisions_at_one_point_is_refused(tmp_path):
    turns = {0: 1, 5: 1}

    def decide(received, channel, constellation, snr_db):
        soft = turns[snr_db] * received @ channel.conj()
        return abs(soft[..., None] - constellation.points).argmin(axis=-1)

    options = {"methods": [decide], "values": [0, 5], "link": Link(4, 8)}
    run(**options).save(path := tmp_path / "r.json")
    turns[5] = np.exp(0.05j)
    assert_refused(path, "'decide' has changed.* at snr_db = 5", **options)


def test_rounding_may_flip_a_decision_or_a_sample(tmp_path, monkeypatch):
    flip, trials = [1], Link.trials

    def close_call(received, channel, constellation):
        soft = received @ channel.conj()
        soft[7, 0] *= flip[0]
        return soft

    def with_a_flipped_pilot(link, *which):
        for trial in trials(link, *which):
            trial.signs[3, 5] = trial.signs[3, 5].conj()
            yield trial

    options = {"methods": [close_call], "link": Link(), "path": tmp_path / "r.json"}
    first, flip[0] = run(**options), -1
    assert run(**options).rows == first.rows
    monkeypatch.setattr(Link, "trials", with_a_flipped_pilot)
    assert run(**options).rows == first.rows


def test_a_random_function_is_told_to_seed_itself(tmp_path, rng):
    def dithered(received, channel, constellation):
        return (received + gaussian(rng, *received.shape)) @ channel.conj()

    def seeded(received, channel, constellation):
        return (received + gaussian(np.random.default_rng(0), *received.shape)) @ channel.conj()

    run([dithered], path=(path := tmp_path / "dithered.json"))
    assert_refused(path, "another result each time.*seeds in each call", methods=[dithered])
    path = tmp_path / "seeded.json"
    assert run([seeded], path=path).rows == run([seeded], path=path).rows


def as_released(path, labels=None):
    """Releases stored no witness, and labelled a method that has no name with its repr."""
    content, labels = json.loads(path.read_text()), labels or {}
    for row in content["rows"]:
        row.pop("witness", None)
        row["method"] = labels.get(row["method"], row["method"])
    methods = content["settings"]["methods"]
    content["settings"]["methods"] = {labels.get(key, key): it for key, it in methods.items()}
    path.write_text(json.dumps(content))


def test_a_file_without_witnesses_is_checked_by_its_sums(tmp_path):
    run([Net()], path=(path := tmp_path / "r.json"))
    as_released(path)
    assert_refused(path, "'Net' has changed", methods=[Net(-1)])
    extended = run([Net(), "zf"], [0, 5], path=path, metrics=["ber", "rate"])
    assert extended.rows == run([Net(), "zf"], [0, 5], metrics="rate").rows


def test_one_that_is_too_long_for_that_goes_on_with_a_warning(tmp_path):
    options = {"path": tmp_path / "r.json", "min_frames": 110, "max_frames": 110}
    first = run([matched], **options)
    as_released(options["path"])
    with pytest.warns(UserWarning, match="too long to check that the method 'matched'"):
        assert run([matched], **options).rows == first.rows


def test_methods_in_a_list_get_short_labels():
    methods = {
        "true+zf": Method("true", "zf"),
        "svm (2)": Method(),
        "svm": "svm",
        "svm:2, gamma=1.5, c=2": Method(refinements=2, gamma=1.5, svm=ob.SvmOptions(c=2.0)),
        "ep:3, knows_snr=False": Method("ep:3", knows_snr=False),
        "turbo": Method("turbo"),
        "ls+none": Method("ls", None),
        "matched:1": Method(detector=matched, refinements=1),
        "receive": Method(receiver=Net().receive),
        "with_net": functools.partial(with_net, net=Net()),
        "Net": Net(),
        "Net (2)": Net(2),
    }
    assert list(run(list(methods.values()), max_frames=1).settings["methods"]) == list(methods)


def test_a_file_with_long_labels_goes_on_under_the_short_ones(tmp_path):
    methods, path = [Method("true", "zf"), Method("ls", matched), Net()], tmp_path / "r.json"
    labels = {
        "true+zf": "Method(estimator='true', detector='zf', refinements=0, gamma=None)",
        "ls+matched": "Method(estimator='ls', detector=<function matched at 0x7f00>)",
        "Net": f"<{__name__}.Net object at 0x7f00>",
    }
    run(methods, path=path)
    as_released(path, labels)
    assert run(methods, [0, 5], path=path).rows == run(methods, [0, 5]).rows
    assert list(Results.load(path).settings["methods"]) == list(labels)
