"""The bit error rate with several samples a symbol."""

import warnings
from collections.abc import Iterator

from tests.pulsed_link import bit_error_rate


def oversampling() -> Iterator[list[str]]:
    yield ["samples a symbol", "-3 dB", "0 dB", "0 dB, `svm:1`"]
    for size in (1, 2, 4):
        cases = (-3, 100, "turbo"), (0, 100, "turbo"), (0, 100, "svm")
        yield [str(size), *(f"{bit_error_rate(size, *case):.1e}" for case in cases)]
    for spread in (0.2, 0.5):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "users arrive")
            rates = [bit_error_rate(2, snr_db, 100, spread=spread) for snr_db in (-3, 0)]
        yield [f"2, users spread over {spread} symbol", *(f"{rate:.1e}" for rate in rates), ""]
