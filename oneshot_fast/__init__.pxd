# Marks the package for `from oneshot_fast cimport capi`.
