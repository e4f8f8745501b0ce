"""Tests of hypotheses, of the model's fit, and of cells and lots."""
