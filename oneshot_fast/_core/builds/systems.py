"""How the library and the extensions are named and built on each system. setup.py reads this."""

import sys
from typing import NamedTuple


class System(NamedTuple):
    """The names and flags of one system. The C interface only grows, so the names stay."""

    library: str  # the file that a program loads
    link_name: str  # the file that a program is linked with
    compile_flags: list[str]
    link_flags: list[str]  # for the library; {link} is the path of link_name, and {builds} is here
    pkg_config_libs: str
    stable_suffix: str  # of an extension for Python's stable ABI
    compiler_advice: str


UNIX_LIBS = "-L${libdir} -Wl,-rpath,${libdir} -loneshot_fast"

LINUX = System(
    library="liboneshot_fast.so.1",
    link_name="liboneshot_fast.so",
    compile_flags=[],
    link_flags=[
        "-shared",
        # With --no-undefined, any use of Python that is left in the kernels fails the link.
        "-Wl,-soname,liboneshot_fast.so.1,--gc-sections,--no-undefined,--as-needed",
        "-Wl,--version-script,{builds}/exports.map",
    ],
    pkg_config_libs=UNIX_LIBS,
    stable_suffix=".abi3.so",
    compiler_advice='run "sudo apt-get install gcc python3-dev", or on Fedora "sudo dnf install '
    'gcc python3-devel"',
)

MACOS = System(
    library="liboneshot_fast.1.dylib",
    link_name="liboneshot_fast.dylib",
    compile_flags=[],
    link_flags=["-dynamiclib", "-Wl,-install_name,@rpath/liboneshot_fast.1.dylib,-dead_strip"],
    pkg_config_libs=UNIX_LIBS,
    stable_suffix=".abi3.so",
    compiler_advice='run "xcode-select --install"',
)

WINDOWS = System(
    library="oneshot_fast.dll",
    link_name="oneshot_fast.lib",
    compile_flags=["-DMS_WIN64"],  # which Python's headers set only for MSVC
    link_flags=["-shared", "-Wl,--gc-sections", "-Wl,--out-implib,{link}"],
    pkg_config_libs="-L${libdir} -loneshot_fast",
    stable_suffix=".pyd",
    compiler_advice='run "py -m pip install ziglang"',
)


def zig(triple: str = "x86_64-windows-gnu") -> list[str]:
    """Return the command by which zig compiles and links, with no debugging symbols."""
    return [sys.executable, "-m", "ziglang", "cc", "-target", triple, "-O2", "-s"]


def system_of(platform: str) -> System:
    """Return the system of a platform, as `sysconfig.get_platform` names it."""
    if platform == "win-amd64":
        return WINDOWS
    if platform.startswith("win"):
        raise SystemExit(f"oneshot-fast needs the x86-64 Python on Windows, not {platform}")
    if platform.startswith("macosx"):
        return MACOS
    return LINUX
