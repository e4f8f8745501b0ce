"""Sensitivity tests: each device gets one stimulus, and responds or does not."""
