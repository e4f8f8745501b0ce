"""Models of a user's own: any NumPy function that gives the chances of outcomes.

From the function to a fit:

- tracing: Calls the function with symbols, under stand_ins, and checks what was recorded.
- symbols: What NumPy sees. It looks each function up in operations.
- record: The list of operations, in which constants are folded and repeated terms shared.
- derivatives: Adds the derivatives to a record.
- program: Lays a record out for the kernels.
- formula: The traced record, which is all that a model keeps of its function.
- solver: Binds a formula to a start, with its metric and any restriction, and calls the core.
- model: What users call. Its results are in fit and batch, and its study in job.
"""
