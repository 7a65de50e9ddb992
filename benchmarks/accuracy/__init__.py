"""The manual's tables of accuracy. Run `python -m benchmarks.accuracy` from the checkout."""
