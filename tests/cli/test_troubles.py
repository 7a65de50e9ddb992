"""`--bits` and a real radio's troubles reach the link in each command."""

import json

import numpy as np
import pytest

from gr_onebit.cli import main
from tests.support import assert_refused, command

LINK = "--users 2 --antennas 16 --subcarriers 64 --cp-length 12 --taps 10"
TROUBLES = "--delay-spread 4 --lateness 2 --doppler 2e-5 --thresholds 0.3 --dead-antennas 3"
RADIO = f"{LINK} --data-symbols 4 {TROUBLES}".split()


def test_simulate_receives_the_troubled_link_with_turbo():
    result = command("simulate", *RADIO, *"--method turbo --bits 2 --frames 8 --json".split())
    assert result.returncode == 0
    warning, method = result.stderr.splitlines()
    assert "antenna 3: I or Q never changes" in warning
    assert "turbo" in method
    figures = json.loads(result.stdout)
    assert figures["ber"] < 0.03
    assert -11 < figures["nmse_db"] < -5  # a dead antenna alone makes -12 dB


def test_record_has_the_faults_in_its_gaps_too(tmp_path):
    arguments = "--bits full --frames 1 --gap 2000 --snr-db 20 --quiet".split()
    main(["record", str(tmp_path / "r"), *RADIO, *arguments])
    gap = np.fromfile(tmp_path / "r.sigmf-data", "c8").reshape(-1, 16)[:2000]
    assert not gap[:, 3].any()
    np.testing.assert_allclose(np.delete(gap, 3, 1).var(axis=0), 0.01, rtol=0.1)
    assert 0.15 < np.std(gap.mean(axis=0)) < 0.5


def test_sweep_over_bits(capsys):
    arguments = "--over bits --values 1 full --methods turbo --max-frames 2 --jobs 1 --quiet"
    main(["sweep", *RADIO, *arguments.split()])
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["adc_bits", "1", "full"]


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [("simulate --bits 2", "use turbo"), ("sweep --bits 8", "expected 1 to 4, or full")],
)
def test_bad_input_gets_one_line(arguments, phrase):
    assert_refused(command(*arguments.split()), phrase)


def test_simulate_counts_every_frame_of_users_on_their_own_clocks():
    others = "--clock-ppm 25 --linewidth 1e-6 --interferers tone:20 noise:0 --frames 3 --snr-db 10"
    lines = command("simulate", *LINK.split(), *others.split()).stdout.splitlines()
    assert lines[0].endswith("3 frames")
    assert float(lines[1].split()[1]) > 0.03  # svm does not bear the tone


def test_record_has_interferers_in_its_gaps_too(tmp_path):
    arguments = "--bits full --frames 1 --gap 500 --snr-db 30 --interferers noise:10 --quiet"
    for name, clocks in (("together", []), ("drifting", ["--clock-ppm", "5"])):
        main(["record", str(tmp_path / name), *LINK.split(), *arguments.split(), *clocks])
        gap = np.fromfile(tmp_path / f"{name}.sigmf-data", "c8").reshape(-1, 16)[:480]
        assert gap.var() == pytest.approx(10, rel=0.3)
