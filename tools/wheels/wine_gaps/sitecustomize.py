"""Keep Python 3.12 and later from two parts of Windows at which Wine 8 aborts.

The standard library does without each if it is missing.
"""

import _winapi
import sys

vars(_winapi).pop("CopyFile2", None)  # for shutil
sys.modules["_wmi"] = None  # for platform
