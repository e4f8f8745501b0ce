"""The compiled core. It knows nothing of files, messages or plots."""

from importlib.util import find_spec

if find_spec(f"{__name__}.engine") is None:
    raise ImportError(
        f"the copy of oneshot_fast that holds {__file__} is not compiled: run "
        '"pip install -e ." in its source folder, or start Python from another folder'
    )
