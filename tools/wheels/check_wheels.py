"""Run what is in dist on each system that this machine can stand in for: not macOS."""

import argparse
from collections.abc import Callable
from functools import partial

import on_linux
import on_windows
from machine import step


def checks() -> dict[str, Callable[[], None]]:
    """Return the checks by name, the quickest first."""
    found: dict[str, Callable[[], None]] = {
        "windows-user": on_windows.as_a_new_user,
        "windows-c": on_windows.c_example,
        "agreement": on_windows.agreement,
    }
    for version in on_linux.wheel_versions():
        found[f"linux-{version}"] = partial(on_linux.wheel_with_no_compiler, version)
    found["source-3.10"] = partial(on_linux.from_source, "3.10")
    found["aarch64"] = on_linux.under_qemu
    found["windows-source"] = on_windows.from_source
    found["windows"] = on_windows.tests
    return found


def main() -> None:
    known = checks()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=known, default=list(known))
    failed = []
    for name in parser.parse_args().only:
        with step(name):
            try:
                known[name]()
            except SystemExit as reason:  # the other checks are still worth their time
                print(reason, flush=True)
                failed.append(name)
    if failed:
        raise SystemExit(f"These failed: {', '.join(failed)}")
    print("All passed.")


if __name__ == "__main__":
    main()
