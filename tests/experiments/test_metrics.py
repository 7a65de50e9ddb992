"""Each metric against something independent, and how metrics end, store and extend a sweep."""

import dataclasses
import json
import time

import numpy as np
import pytest
from scipy.special import entr, ndtr

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.experiments import Link, Method, Results
from gr_onebit.packets.format import ALL_CODES
from tests.experiments.test_extending import matched
from tests.experiments.test_sweeps import SMALL, run

CODED = Link(2, 8, pilot_length=40, data_length=200, code="ldpc-1/2")
REPEATABLE = ["ber", "nmse_db", "user_ber", "rate", "packet_loss"]


def qpsk_rate(snr_db):
    """With a channel of 1, each of QPSK's two bits passes a binary symmetric channel."""
    wrong = ndtr(-(10 ** (snr_db / 20)))
    return 2 * (1 - (entr(wrong) + entr(1 - wrong)) / np.log(2))


def signs_as_llrs(size):
    def detect(received, channel, constellation):
        nearest = abs(received / channel[0] - constellation.points).argmin(axis=1)
        return size * (2.0 * (nearest[:, None, None] >> np.array([1, 0]) & 1) - 1)

    return Method("true", detect)


@pytest.mark.parametrize("method", ["true+ml", signs_as_llrs(1), signs_as_llrs(30)])
def test_the_rate_of_one_user_at_one_antenna_is_the_closed_form(method):
    link = Link(1, 1, data_length=2000, model=np.ones((1, 1)))
    for row in run([method], [-5, 0, 5], link=link, metrics="rate", min_frames=20).rows:
        margin = row["rate_high"] - row["rate_low"]  # about four standard errors
        assert margin < 0.04
        assert row["rate"] == pytest.approx(qpsk_rate(row["snr_db"]), abs=margin)


def test_the_rate_lies_between_nothing_and_the_constellations_bits():
    link = Link(1, 32, constellation="8psk", data_length=50, bits=None)
    (clean,) = run(["turbo"], [40], link=link, metrics="rate").rows
    (wrong,) = run([signs_as_llrs(-5)], [10], link=Link(1, 1), metrics="rate").rows
    assert (clean["rate"], wrong["rate"]) == (pytest.approx(3), 0)


@pytest.mark.parametrize("method", ["turbo", "ep:3"])
@pytest.mark.parametrize("code", ["1/2", "ldpc-1/2"])
def test_packet_loss_is_the_base_stations(method, code):
    link = dataclasses.replace(CODED, code=code, snr_db=-4, pilot_length=100, data_length=200)
    frames = [trial.signs for first in (0, 10, 20) for trial in link.trials(0, first, 10)]
    station = ob.BaseStation(link.sent_waveform, link.antennas, method=method)
    reports = station.feed(np.concatenate(frames)) + station.flush("the end", at_end=True)
    station.close()
    lost = 60 - sum(packet is not None for report in reports for packet in report.packets)
    as_in_the_station = Method(method, knows_snr=False, estimate_offsets=True)
    (row,) = run([as_in_the_station], [-4], link=link, max_frames=30).rows
    assert station.frames_found == 30
    assert 5 < lost < 55
    assert (row["packets"], row["packets_lost"], row["packet_loss"]) == (60, lost, lost / 60)


@pytest.mark.parametrize("code", ALL_CODES)
def test_every_code_carries_its_packets_over_ofdm(code):
    link = Link(2, 32, subcarriers=64, data_symbols=4, code=code)
    (row,) = run(["turbo"], [15], link=link, max_frames=2).rows
    assert (row["packets"], row["packets_lost"], row["packet_loss"]) == (4, 0, None)


def test_a_point_waits_for_lost_packets_but_not_for_a_method_without_llrs():
    options = {"link": CODED, "errors": 20, "max_frames": 200}
    (uncoded,) = run(["zf"], [-4], metrics="ber", **options).rows
    results = run(["zf", matched], [-4], metrics=["packet_loss", "rate"], **options)
    ours, mine = results.rows
    assert uncoded["frames"] == 10 < ours["frames"] < 200
    assert 20 <= ours["packets_lost"] < 40
    assert (mine["packet_loss"], mine["rate"], mine["finished"]) == (None, None, True)
    assert "no LLRs" in str(results)


def test_each_users_errors_add_up_and_follow_their_powers():
    link = dataclasses.replace(SMALL, powers_db=[0, -8])
    (row,) = run(link=link, metrics="user_ber").rows
    assert row["user_errors_0"] + row["user_errors_1"] == row["errors"]
    assert row["user_ber"] == [row["user_ber_0"], row["user_ber_1"]]
    assert np.mean(row["user_ber"]) == pytest.approx(row["ber"])
    assert row["user_ber_0_high"] < row["user_ber_1_low"]


def test_seconds_are_the_methods_own(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def slow(received, channel, constellation):
        clock[0] += 0.25
        return received @ channel.conj()

    mine, ours = run([slow, "zf"], metrics="seconds").rows
    assert (mine["seconds_low"], mine["seconds_high"], ours["seconds"]) == (0.25, 0.25, 0)


@pytest.mark.parametrize("name", ["r.csv", "r.json"])
def test_an_added_metric_gives_what_one_run_gives(tmp_path, name):
    path, methods = tmp_path / name, ["turbo", "ls+none", matched]
    options = {"link": CODED, "errors": 15, "max_frames": 25}
    first = run(methods, [-4, 5], path=path, metrics=["ber", "nmse_db"], **options)
    assert "sums" not in path.read_text()
    run(methods, [-4], path=path, metrics=["user_ber", "rate"], **options)
    extended = run([matched, "true+ml"], [0], path=path, metrics="packet_loss", **options)
    whole = run([*methods, "true+ml"], [-4, 0, 5], metrics=REPEATABLE, **options)
    assert extended.rows == whole.rows == Results.load(path).rows
    assert extended.settings == whole.settings
    assert extended.rows[0]["frames"] > first.rows[0]["frames"]


def test_an_interruption_while_a_metric_catches_up_loses_nothing(tmp_path, monkeypatch):
    path, save = tmp_path / "r.json", Results.save
    before = run(path=path)

    def save_and_stop(results, path):
        save(results, path)
        raise KeyboardInterrupt

    monkeypatch.setattr(Results, "save", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        run(path=path, metrics="rate")
    monkeypatch.undo()
    assert Results.load(path).tallies == before.tallies
    assert not Results.load(path).finished(0)
    assert run(path=path).rows == run(metrics=["ber", "nmse_db", "rate"]).rows


def test_only_further_sums_need_version_three(tmp_path):
    for metrics, version in [(None, 1), ("nmse_db", 1), ("rate", 3)]:
        run([matched], path=(path := tmp_path / f"{metrics}.json"), metrics=metrics)
        content = json.loads(path.read_text())
        assert (content["version"], "metrics" in content["settings"]) == (version, bool(metrics))


@pytest.mark.parametrize(
    ("old", "new"),
    [('"sums"', '"lost"'), ('"rate"\n', '"magic"\n'), ('"measured": 20', '"measured": -1')],
)
def test_damaged_sums_are_refused(tmp_path, old, new):
    run(path=(path := tmp_path / "r.json"), metrics="rate")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=r"r\.json"):
        Results.load(path)


def test_rows_are_a_table_of_numbers_with_any_number_of_users():
    rows = run(["zf"], [1, 2], "users", CODED, metrics=[*REPEATABLE, "seconds"], max_frames=2).rows
    assert list(rows[0]) == list(rows[1])
    assert (rows[0]["user_errors_1"], rows[0]["user_bits"]) == (None, 800)
    table = pytest.importorskip("pandas").DataFrame(rows)
    numeric = {"users", "ber_low", "user_ber_1", "rate", "packets_lost", "seconds_high"}
    assert numeric <= set(table.select_dtypes("number"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metrics": "bler"}, "metrics: got 'bler'"),
        ({"metrics": []}, "metrics: got none"),
        ({"metrics": 3}, "metrics: got 3"),
        ({"metrics": "packet_loss"}, "the link has no code"),
        ({"link": Link(code="polar")}, "code: got 'polar'"),
        ({"link": Link(data_length=20, code="1/2")}, "got 20 data symbols"),
    ],
)
def test_refuses_before_it_starts(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**options)


def test_the_command_takes_metrics_and_a_code(capsys):
    words = "sweep --values -10 --methods zf --max-frames 2 --jobs 1 --quiet --code 3/4"
    assert not main([*words.split(), "--metrics", "packet-loss", "rate"])
    titles = capsys.readouterr().out.splitlines()[0]
    assert ("packet loss" in titles, "rate" in titles, "BER" in titles) == (True, True, False)
