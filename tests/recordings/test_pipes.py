"""Raw samples from pipes, which a thread fills."""

import contextlib
import io
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.recordings import Recording, pipes
from gr_onebit.recordings.resampled import Resampled
from tests.support import gaussian

pytestmark = [pytest.mark.timeout(60), pytest.mark.filterwarnings("error::UserWarning")]
SAMPLES = gaussian(np.random.default_rng(0), 90_000, 4).astype("c8")
MESSAGE = bytes(range(200))


@pytest.fixture(autouse=True)
def _short_heads(monkeypatch):
    monkeypatch.setattr(pipes, "HEAD_BYTES", 400_001)


def feed(then=lambda: None, **contents):
    """One writer serves all the FIFOs in turn, and opens them in reverse."""

    def write():
        with contextlib.suppress(BrokenPipeError), contextlib.ExitStack() as files:
            opened = {name: files.enter_context(open(name, "wb", 0)) for name in reversed(contents)}
            for start in range(0, max(map(len, contents.values())), 100_003):
                for name, file in opened.items():
                    file.write(contents[name][start : start + 100_003])
            then()

    for name in contents:
        os.mkfifo(name)
    threading.Thread(target=write, daemon=True).start()


def whole(pieces):
    return np.concatenate(list(pieces))


def sent_message():
    waveform, rng = ob.Waveform.flat(users=1), np.random.default_rng(1)
    waveform.save("w.json")
    clean = np.outer(np.pad(ob.Terminal(waveform, 0).send(MESSAGE), 3000), gaussian(rng, 8))
    return (clean + 0.02 * gaussian(rng, *clean.shape)).astype("c8")


def test_a_pipe_gives_every_sample_once_and_its_head_again():
    feed(p=SAMPLES.tobytes() + b"abc")
    recording = Recording("p", antennas=4)
    with pytest.warns(UserWarning, match="p ends within an item"):
        assert np.array_equal(whole(recording.samples()), SAMPLES)
    assert recording.items == len(SAMPLES)
    assert np.array_equal(whole(recording.samples()), SAMPLES[:12_500])
    assert np.array_equal(
        whole(recording.reread(antennas=1).samples())[:, 0], SAMPLES.flat[:50_000]
    )


def test_one_pipe_for_each_antenna():
    feed(a=SAMPLES[:, 0].tobytes(), b=SAMPLES[:-5, 1].tobytes())
    with pytest.warns(UserWarning, match="a is longer than another pipe"):
        assert np.array_equal(whole(Recording("a", "b").samples()), SAMPLES[:-5, :2])


def test_resampling_and_dc_removal_are_as_in_a_file():
    (SAMPLES + 1).tofile("x")
    feed(p=Path("x").read_bytes())
    piped, stored = (
        Resampled(Recording(name, antennas=4, remove_dc=True), 3e6, 2e6, 1e5) for name in "px"
    )
    assert np.array_equal(whole(piped.samples()), whole(stored.samples()))
    assert piped.items == 60_000


def test_a_message_shows_while_the_pipe_is_open_and_ctrl_c_keeps_it():
    growing, finished = Path("out/user0.incomplete.bin"), threading.Event()

    def interrupt_once_it_shows():
        while not (growing.exists() and growing.read_bytes() == MESSAGE):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)
        finished.wait(60)

    feed(interrupt_once_it_shows, p=sent_message().tobytes())
    status = main("decode p --antennas 8 --waveform w.json --payloads out --quiet".split())
    finished.set()
    assert status == 0
    assert Path("out/user0.bin").read_bytes() == MESSAGE


def test_inspect_reads_only_the_head(capsys):
    feed(p=np.tile(sent_message(), (9, 1)).tobytes())
    assert main("inspect p --antennas 8 --waveform w.json".split()) == 0
    assert "p: 6,250 items of 8 channels were read" in capsys.readouterr().out


def test_the_diagnosis_rereads_the_head_of_a_long_pipe(capsys):
    assert main("record a --antennas 8 --users 2 --frames 60".split()) == 0
    feed(p=(np.fromfile("a.sigmf-data", "f4") * 300).astype("<i2").tobytes())
    words = "decode p --antennas 8 --datatype ci8 --waveform a --out o.npy --quiet"
    assert main(words.split()) == 2
    assert "--datatype ci16_le" in capsys.readouterr().err


def test_what_needs_a_file_is_refused():
    np.save(stored := io.BytesIO(), SAMPLES[:100])
    feed(p=stored.getvalue())
    with pytest.raises(ValueError, match="--planar: needs a file"):
        Recording("p", antennas=4, planar=True)
    with pytest.raises(ValueError, match=r"p: got a \.npy file, but only raw samples"):
        Recording("p", antennas=4)
