"""Reading test results from files, and writing files whole."""
