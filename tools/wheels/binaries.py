"""Checks of a wheel's binaries that need no run. For macOS they are all that can be checked."""

import re
from pathlib import Path
from typing import NamedTuple

import lief
from targets import ARM_LINUX, ARM_MAC, INTEL_MAC, LINUX, WINDOWS, Target

lief.logging.disable()  # it complains of the empty table of functions that zig writes for macOS

GLIBC = r"lib(c|m|pthread)\.so\.\d|ld-linux.*"
MACOS = r"/usr/lib/libSystem\.B\.dylib"
# For each target, its processor, and the libraries that every such machine has.
EXPECTED = {
    LINUX: ("X86_64", GLIBC),
    ARM_LINUX: ("AARCH64", GLIBC),
    WINDOWS: ("AMD64", r"python3\.dll|KERNEL32\.dll|api-ms-win-crt-.*"),
    ARM_MAC: ("ARM64", MACOS),
    INTEL_MAC: ("X86_64", MACOS),
}


class Binary(NamedTuple):
    """What a loader would see."""

    processor: str
    libraries: list[str]
    exported: list[str]
    faults: list[str]  # of kinds that only its format has


def read_elf(path: Path) -> Binary:
    binary = lief.ELF.parse(path)
    tags = lief.ELF.DynamicEntry.TAG
    faults = []
    if binary.has(tags.RPATH) or binary.has(tags.RUNPATH):
        faults.append("it looks for libraries in a folder of the machine that built it")
    exported = [symbol.name for symbol in binary.exported_functions]
    return Binary(binary.header.machine_type.name, list(binary.libraries), exported, faults)


def read_pe(path: Path) -> Binary:
    binary = lief.PE.parse(path)
    exported = [symbol.name for symbol in binary.exported_functions]
    return Binary(binary.header.machine.name, list(binary.libraries), exported, [])


def read_mach_o(path: Path) -> Binary:
    architectures = lief.MachO.parse(path)  # it owns their memory
    [binary] = architectures
    processor = binary.header.cpu_type.name
    faults = []
    if processor == "ARM64" and not binary.has_code_signature:
        faults.append("it has no signature, without which an Apple processor will not load it")
    # The linker leaves every unknown name to be found at run time, but Python has only its own.
    for binding in binary.bindings:
        name = binding.symbol.name
        if binding.library_ordinal < 0 and not name.lstrip("_").startswith("Py"):
            faults.append(f"nothing defines {name}")
    is_own_name = lief.MachO.LoadCommand.TYPE.ID_DYLIB
    libraries = [each.name for each in binary.libraries if each.command != is_own_name]
    exported = [symbol.name.removeprefix("_") for symbol in binary.exported_symbols]
    return Binary(processor, libraries, exported, faults)


def faults_of(target: Target, path: Path) -> list[str]:
    """Return what would keep a binary from loading on every machine of its target."""
    if target == WINDOWS:
        binary = read_pe(path)
    elif target in (ARM_MAC, INTEL_MAC):
        binary = read_mach_o(path)
    else:
        binary = read_elf(path)
    processor, allowed = EXPECTED[target]
    faults = list(binary.faults)
    if binary.processor != processor:
        faults.append(f"it is for {binary.processor}")
    faults += [f"it needs {name}" for name in binary.libraries if not re.fullmatch(allowed, name)]
    if path.parent.name == "lib":
        entry = "osf_get_api"
        if "python3.dll" in binary.libraries:
            faults.append("the C library needs Python")
    else:
        entry = f"PyInit_{path.name.partition('.')[0]}"
    if entry not in binary.exported:
        faults.append(f"it does not export {entry}")
    return faults


def check(target: Target, unpacked: Path) -> None:
    """Stop, and say why, if any binary of an unpacked wheel has a fault."""
    suffixes = {".so", ".pyd", ".dll", ".dylib"}
    paths = [path for path in sorted(unpacked.rglob("*")) if suffixes.intersection(path.suffixes)]
    faults = [f"{path.name}: {fault}" for path in paths for fault in faults_of(target, path)]
    if not any(path.parent.name == "lib" for path in paths):
        faults.append("the wheel has no C library")
    if faults:
        raise SystemExit("\n".join(faults))
