"""The cause that is named is the true one, and its flags recover the messages."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.recordings import decoder, diagnosis
from tests.recordings import spoiling
from tests.support import gaussian


# Each way of the table, two others that are quickly tried, bursts whose rate is a little off, and
# oversampled ones that begin late, or that can be read as more antennas.
@pytest.mark.parametrize("seed", [*range(8), 36, 12, 1072, 1267, 1553])
def test_only_the_true_cause_is_named(seed, tmp_path):
    spoiling.check(seed, tmp_path)


@pytest.mark.parametrize(("fault", "words"), [("swapped", "--swap-iq"), ("noise", "reading on")])
def test_a_long_capture_is_explained_before_its_end(rng, monkeypatch, capsys, fault, words):
    for module in (decoder, diagnosis):
        monkeypatch.setattr(module, "PATIENCE_SAMPLES", 1 << 17)
    sent = ob.Waveform.flat(users=2).modulate(rng.integers(4, size=(480, 2))).conj()
    signal = np.tile(sent @ gaussian(rng, 2, 8), (320, 1)) * (fault == "swapped")
    ob.pack(signal + 0.3 * gaussian(rng, *signal.shape)).tofile("raw")
    assert main("decode raw --antennas 8 --users 2 --datatype packed --out o.npy".split()) == 2
    *_, early, last = capsys.readouterr().err.splitlines()
    assert "warning: no frame" in early
    assert words in early
    assert "error: raw: no frame found" in last


def test_a_rate_that_is_too_unsure_to_name_is_not_blamed_on_the_constellation(tmp_path):
    capture = spoiling.Capture(5037, spoiling.WAVEFORMS[0], tmp_path)
    capture.rate()
    capture.save()
    said, _ = capture.run("symbols")
    assert "constellation 64qam" not in said
    assert "method: turbo" in said


def test_two_faults_at_once_get_no_wrong_cause_as_a_fact(capsys):
    assert not main("record good --frames 20 --gap 50 --bits full --snr-db 5".split())
    samples = np.fromfile("good.sigmf-data", np.float32).reshape(-1, 2)
    (1000 * samples[:, ::-1]).astype("<i2").tofile("raw")
    assert main("decode raw --antennas 32 --waveform good --out o.npy".split()) == 2
    said = capsys.readouterr().err
    assert "perhaps the datatype" in said
    assert "there may be a second fault" in said
