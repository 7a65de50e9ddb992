"""Estimators, detectors and receivers for flat fading."""
