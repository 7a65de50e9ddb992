"""Users with no common clock, from the independent cheap radios to their messages."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import gr_onebit as ob
from gr_onebit import cli
from gr_onebit.packets.format import Format
from gr_onebit.packets.reports import Reporter
from gr_onebit.receivers.neighbours import Neighbours, known_part
from gr_onebit.receivers.one_user import OneUserReceiver
from gr_onebit.receivers.result import Result
from gr_onebit.receivers.settings import Settings
from tests.cheap_radios import cheap_radios, gauss, interferer, one_bit
from tests.unaligned_link import CASES, Case, busy, shares_lost, unaligned_waveform

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TWO = unaligned_waveform(2)
FRAME = "--users 2 --subcarriers 128 --occupied 72 --cp-length 12 --taps 10 --data-symbols 13"


def reports(station, pieces):
    found = [report for piece in pieces for report in station.feed(piece)]
    found += station.flush("the end", at_end=True)
    station.close()
    return found


@pytest.mark.parametrize("name", [name for name in CASES if "three users" not in name])
def test_cheap_radios_lose_nothing(name):
    assert not shares_lost(CASES[name], packets=3, seeds=1).any()


@pytest.mark.parametrize("bits", [1, 3, None])
def test_reports_hold_one_user_and_its_offset(bits):
    air, messages = busy(Case(2, 8, 10), 2, 1)
    samples = air.samples if bits is None else ob.quantize(air.samples, bits)
    found = reports(ob.BaseStation(TWO, 8, bits, detections=True), [samples])
    assert len(found) == 4
    for report in found:
        [message] = report.messages
        user, sequence = message.user, report.packets[message.user].sequence
        assert message.data == messages[user][sequence]
        assert report.active.tolist() == [user == 0, user == 1]
        assert abs(message.frequency_offset - air.offsets[user]) < 1e-4  # phase noise gives 2e-5
        assert report.detection.llr.shape == (TWO.data_length, 2, 2)
        assert report.detection.soft[:, user].all()
        assert not report.detection.soft[:, 1 - user].any()


def test_decoded_neighbours_help_whatever_the_cuts_and_threads():
    air, _ = busy(Case(2, 5, 10, (0, 11)), 4, 3)

    def outcome(pieces, threads):
        found = reports(ob.BaseStation(TWO, 5, threads=threads), pieces)
        return [(each.start, each.packets, each.user_snr_db.tobytes()) for each in found]

    whole = outcome([air.samples], 1)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(air.samples), 30))
    assert outcome(np.split(air.samples, cuts), 3) == whole
    weak = [start for start, packets, _ in whole if packets[0]]
    alone = [Result(s, air.samples[s:][: TWO.frame_samples], "", 0) for s in weak]
    receiver = OneUserReceiver(Settings(TWO, 5), Format(TWO), False)
    for result in alone:
        result.samples = one_bit(result.samples)
        receiver.decode(result, air.offsets[0])
    assert len(weak) >= 2 + sum(result.packets[0] is not None for result in alone)


def test_the_known_part_is_found_from_signs(rng):
    copies, channel = gauss(rng, 4000, 3), gauss(rng, 3, 4)
    inputs = copies @ channel + 0.3
    fitted = known_part(one_bit(inputs + gauss(rng, 4000, 4)), copies, 1)
    assert np.linalg.norm(fitted - inputs) < 0.08 * np.linalg.norm(inputs)


def test_a_false_peak_is_no_lost_packet_and_a_spoilt_frame_is(rng):
    air, _ = busy(Case(1, 5, 10), 1, 0)
    waveform, start = unaligned_waveform(1), int(air.starts[0]) - 2
    spoilt = one_bit(air.samples[start:][: waveform.frame_samples])
    noise = one_bit(gauss(rng, *spoilt.shape))
    spoilt[1150:] = noise[1150:]
    receiver, reporter = (
        OneUserReceiver(Settings(waveform, 5), Format(waveform), False),
        Reporter(waveform),
    )
    for frame, lost in ((noise, 0), (spoilt, 1)):
        result = Result(0, frame, "", 0, offset=air.offsets[0])
        receiver.receive([result])
        [result] = pickle.loads(pickle.dumps(Neighbours(receiver))).step([result], np.inf)
        assert reporter.report(result).packets == [None]
        assert reporter.packets_lost.tolist() == [lost]


@pytest.mark.parametrize("kind", ["noise", "tone", "pulses", "chirp"])
def test_interferers_alone_give_no_packet_and_no_warning(kind, rng):
    station = ob.BaseStation(TWO, 5)
    assert not list(station.receive(gauss(rng, 60_000, 5) + interferer(kind, 60_000, 5, 20)))
    assert not station.packets_lost.any()


def test_parts_that_need_aligned_users_refuse():
    for make in (lambda: ob.Receiver(TWO, 8), lambda: ob.BaseStation(TWO, 8, method="svm")):
        with pytest.raises(ValueError, match="aligned=False"):
            make()
    with pytest.raises(ValueError, match="max_offset"):
        ob.BaseStation(ob.Waveform.flat(), 8, max_offset=0.01)
    with pytest.raises(ValueError, match="max_offset"):
        ob.BaseStation(TWO, 8, max_offset=0.5)


@pytest.fixture
def two_files(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    contents = [rng.bytes(500), b"text, " * 60]
    for user, content in enumerate(contents):
        Path(f"file{user}").write_bytes(content)
    return contents


def run(words):
    return cli.main(words.split())


def arrived():
    return [Path(f"inbox/user{user}.bin").read_bytes() for user in range(2)]


def test_two_files_from_8_bit_senders_and_a_mistuned_capture(two_files, capsys):
    sent = []
    for user in range(2):
        options = f"--unaligned {FRAME} --datatype ci8 --sample-rate 1e6"
        assert run(f"send file{user} --user {user} --out user{user} {options}") == 0
        sent.append(np.fromfile(f"user{user}.sigmf-data", np.int8).astype("f4").view("c8"))
    fast = signal.resample_poly(cheap_radios(sent, 5, 10, 2).samples, 12, 5)
    fast = (fast * np.exp(2j * np.pi * 100e3 / 2.4e6 * np.arange(len(fast)))[:, None]).astype("c8")
    parts = np.ascontiguousarray(fast).view("f4")
    np.round(127.5 + 25 * parts / parts.std()).clip(0, 255).astype(np.uint8).tofile("capture")
    reading = (
        "capture --antennas 5 --datatype cu8 --sample-rate 2.4e6 --tune 100e3 --waveform user0"
    )
    assert run(f"decode {reading} --payloads inbox") == 0
    assert arrived() == two_files
    assert run(f"inspect {reading}") == 0
    said = capsys.readouterr()
    assert "frames found, 0 dropped; the first" in said.out
    assert said.err == ""


def test_record_and_decode(two_files, capsys):
    air = "--antennas 8 --snr-db 10 --lateness 300 1100 --frequency-offsets 0.03 -0.05"
    assert run(f"record air --unaligned {FRAME} {air} --payloads file0 file1") == 0
    assert run("decode air --payloads inbox") == 0
    assert arrived() == two_files
    assert capsys.readouterr().err == ""
    assert run("decode air --payloads other --max-offset 0.01") == 2
    assert "max_offset" in capsys.readouterr().err
    assert run("decode air --out indices.npy") == 2
    assert "--out needs aligned users" in capsys.readouterr().err
