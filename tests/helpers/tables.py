"""Reading a table that is written on one line."""

import io

import oneshot_fast as osf


def read_data(text, **options):
    """Return the data of rows that bars separate."""
    source = io.BytesIO(text) if isinstance(text, bytes) else io.StringIO(text.replace("|", "\n"))
    return osf.read(source, **options)


def read(text, **options):
    """Read rows separated by bars, and return the stresses' names, time, tested and failed."""
    data = read_data(text, **options)
    return data.stress_names, data.time.tolist(), data.tested.tolist(), data.failed.tolist()
