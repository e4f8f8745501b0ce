"""The compiled core. It knows nothing of files, messages or plots."""
