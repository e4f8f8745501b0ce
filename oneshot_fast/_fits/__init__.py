"""Fitting, and inference from a fit."""
