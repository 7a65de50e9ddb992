"""Packets as a frame receiver would report them, without a radio in between."""

import zlib

import numpy as np

import gr_onebit as ob
from gr_onebit.receivers.result import Result

WAVEFORM = ob.Waveform.flat(users=1)
FRAME = WAVEFORM.frame_samples


def passed(sequence, first, last, payload, run=None, check=0):
    """What the kernel returns for a packet of user 0: of format 2 if it has a run."""
    number = sequence.to_bytes(2, "big")
    if run is None:
        return bytes([0x10 | first << 1 | last, 0, 0, len(payload)]) + number + payload
    flags = first << 23 | last << 22 | 1 << 21 | run
    return b"\x20\0" + flags.to_bytes(3, "big") + number + check.to_bytes(4, "big") + payload


def results(frames):
    """Each frame is a packet's bytes, x for a failed CRC, ? if dropped, or . for silence.

    | is a break, which takes no time.
    """
    start = stretch = 0
    for frame in frames:
        if frame == "|":
            stretch = start
            continue
        if frame != ".":
            result = Result(start, None, "NaN" * (frame == "?"), stretch=stretch)
            result.packets, result.active = [None if frame == "x" else frame], np.ones(1, bool)
            result.user_snr_db = result.frequency_offsets = np.zeros(1)
            yield result
        start += FRAME


def scripted(script):
    """The results of a word for each frame: as in `results`, or a packet such as a(12).

    That is its run's letter (none in format 1), ( if first, its number, and ) if last. Its payload
    is the number's last digit. A ! after it spoils its check.
    """
    frames, checks = [], {}
    for word in script.split():
        if word in "x?.|":
            frames.append(word)
            continue
        run, number = ord(word[0]) if word[0] in "abc" else None, word.strip("abc()!")
        payload = number[-1].encode()
        before = 0 if "(" in word else checks.get((run, int(number) - 1), 0)
        check = checks[run, int(number)] = zlib.crc32(payload, before) ^ ("!" in word)
        frames.append(passed(int(number), "(" in word, ")" in word, payload, run, check))
    return results(frames)
