"""One table's solution, and what is read from it directly."""
