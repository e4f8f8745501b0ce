"""Test plans, their results, and the model that is fitted to them."""
