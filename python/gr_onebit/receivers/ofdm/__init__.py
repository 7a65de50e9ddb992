"""Estimators, detectors and receivers for OFDM."""
