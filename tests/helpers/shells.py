"""What a shell makes of a line that is pasted into it."""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from oneshot_fast._library.support.system import decode

IS_WINDOWS = sys.platform == "win32"
POWERSHELL = shutil.which("pwsh")
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"


def _arguments_from(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=True, **options)
    return [list(map(decode, json.loads(line))) for line in done.stdout.splitlines()]


def in_own_shell(line):
    """Return the arguments that our command gets from sh, or on Windows from cmd."""
    if not IS_WINDOWS or not line:
        return shlex.split(line)
    [words] = _arguments_from(f'"{sys.executable}" -S -c "{ECHO}" {line.strip()}', shell=True)
    return words


def in_powershell(lines):
    """Return the arguments that our command gets from each line in PowerShell."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "pasted.ps1")
        commands = [f"& '{sys.executable}' -S -c '{ECHO}' {line}" for line in lines]
        script.write_text("\n".join(commands), "utf-8-sig")
        return _arguments_from([POWERSHELL, "-NoProfile", "-ExecutionPolicy", "Bypass", script])
