"""Optimisation that knows nothing of radio."""
