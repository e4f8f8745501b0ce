"""Confidence bounds: Wald, profile, calibrated and exact."""
