"""What a plot says: the names of its axes, its link, and the terms in its legend."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ..wording import counted
from .link import Link
from .settings import describe

AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "pilot_length": "Pilot length (symbols)",
    "data_length": "Data length (symbols)",
    "data_symbols": "Data length (OFDM symbols)",
    "users": "Users",
    "antennas": "Antennas",
    "adc_bits": "Bits of each ADC",
    "frame_length": "Frame length (samples)",
    "subcarriers": "Subcarriers",
    "cp_length": "Cyclic prefix (samples)",
    "taps": "Channel taps",
    "spread_deg": "Spread of the angles of arrival (degrees)",
    "rician_k_db": "Rician factor K (dB)",
    "rays": "Rays of each user",
    "frequency_offsets": "Carrier frequency offset / sample rate",
    "delay_spread": "Delay spread (samples)",
    "lateness": "Largest lateness of a user (samples)",
    "doppler": "Largest Doppler shift / sample rate",
    "thresholds": "Deviation of the ADCs' thresholds / RMS input",
    "clock_ppm": "Largest error of a user's clock (ppm)",
    "linewidth": "Oscillator linewidth / sample rate",
}

# Spelled out under each plot whose legend uses them. Methods' names match in either case.
_TERMS = {
    "SVM": "support vector machine",
    "Joint SVM": "estimates the channel again from the detected data",
    "Soft-SVM": "gets as many pilot signs right as it can",
    "stage 1": "without the search that follows",
    "EP": "expectation propagation",
    "ML": "maximum likelihood",
    "log(Φ)": "computed naively, so that it underflows",
    "nML": "near maximum likelihood",
    "OSD": "one-bit sphere decoding",
    "BMMSE": "Bussgang minimum mean squared error",
    "LMMSE": "linear minimum mean squared error",
    "AQNM": "additive quantization noise model",
    "LS": "least squares",
    "ZF": "zero forcing",
    "BZF": "Bussgang zero forcing",
    "RZF": "regularized zero forcing",
    "MRC": "maximum ratio combining",
}


def _resolution(bits: Any) -> str:
    if isinstance(bits, str):  # a checksum
        return f"bits {bits}"
    counts = Counter(bits if isinstance(bits, list) else [bits])
    if len(counts) == 1:
        (only,) = counts
        return f"{only}-bit ADCs" if only else "full resolution"
    return " and ".join(
        f"{count} at {counted(each, 'bit') if each else 'full resolution'}"
        for each, count in counts.items()
    )


# In the order of a title. Any other field is given by its name and value.
_WORDINGS: dict[str, Callable[[Any], str]] = {
    "users": lambda count: counted(count, "user"),
    "antennas": lambda count: counted(count, "antenna"),
    "constellation": lambda name: "own constellation" if " " in str(name) else name,
    "subcarriers": lambda count: f"OFDM with {count} subcarriers" if count else "no OFDM",
    "bits": _resolution,
    "snr_db": lambda snr_db: f"SNR {snr_db} dB",
    "pilot_length": lambda count: counted(count, "pilot"),
    "data_length": lambda count: counted(count, "data symbol"),
    "frame_length": lambda count: f"frames of {count} samples",
    "rician_k_db": lambda k_db: "default K" if k_db is None else f"K = {k_db} dB",
}
_LONGEST_VALUE = 24  # characters
_ALWAYS_TOLD = ("users", "antennas", "constellation", "bits", "snr_db")


def links_in_words(sweeps: Sequence[dict[str, Any]]) -> tuple[str, list[str]]:
    """From sweeps' settings: what their links share, and what sets each apart."""
    defaults = {name: describe(value) for name, value in vars(Link()).items()}
    links = [_fields(settings, defaults) for settings in sweeps]
    shared: list[str] = []
    own: list[list[str]] = [[] for _ in links]
    for name in dict.fromkeys([*_WORDINGS, *(name for link in links for name in link)]):
        values = [link[name] for link in links if name in link]
        if len(values) == len(links) and values.count(values[0]) == len(values):
            if name in _ALWAYS_TOLD or values[0] != defaults.get(name):
                shared.append(_in_words(name, values[0]))
        elif name in _ALWAYS_TOLD or any(value != defaults.get(name) for value in values):
            for words, link in zip(own, links, strict=True):
                words += [_in_words(name, link[name])] if name in link else []
    return ", ".join(shared), [", ".join(words) for words in own]


def _fields(settings: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Those that hold at every point of the sweep."""
    link = defaults | settings["link"]
    unknown = {settings["axis"]}
    if settings["axis"] == "frame_length":
        unknown |= {"data_length", "data_symbols"}
    if link["waveform"]:  # of which the results hold only a checksum
        unknown |= {"users", "constellation", "subcarriers", "pilot_length", "data_length"}
    return {name: value for name, value in link.items() if name not in unknown}


def _in_words(name: str, value: Any) -> str:
    value = f"{value:g}" if isinstance(value, float) else value
    if name in _WORDINGS:
        return _WORDINGS[name](value)
    if function := re.fullmatch(r"function (?:\S+\.)?(\S+) \w+", str(value)):
        return f"{name} {function[1]}"
    is_short = len(str(value)) <= _LONGEST_VALUE  # which no checksum is
    return f"{name} {value}" if is_short else f"own {name}"


def spelled_out(labels: Sequence[str]) -> list[str]:
    """A sentence for each term in the labels."""
    text = " ".join(labels)
    notes = [
        f"{term}: {meaning}."
        for term, meaning in _TERMS.items()
        if re.search(rf"(?<!\w){re.escape(term)}(?!\w)", text, re.IGNORECASE)
    ]
    if refined := re.search(r"\w+:(\d+)", text):
        notes.append(f"{refined[0]} means {counted(int(refined[1]), 'refinement')} of the channel.")
    return notes


def as_text(words: str) -> str:
    """To matplotlib, $ begins a formula, and a leading _ hides a label."""
    return " " * words.startswith("_") + words.replace("$", r"\$")
