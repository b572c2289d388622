"""Tells from a library's header which machines can load it."""

import importlib.util
import platform
import struct
from pathlib import Path

_ELF = {3: "x86", 21: "ppc64", 22: "s390x", 40: "arm32", 62: "x86-64", 183: "arm64", 243: "riscv"}
_MACH_O = {7: "x86", 0x0100_0007: "x86-64", 0x0100_000C: "arm64"}
_PE = {0x14C: "x86", 0x8664: "x86-64", 0xAA64: "arm64"}


def mismatch(library: Path) -> str | None:
    """Why this process cannot load a library, if that is built for another kind of machine."""
    # The loaded extension tells what Python runs as, which under emulation is not the machine.
    extension = importlib.util.find_spec("_jpype")
    ours = targets(Path(extension.origin)) if extension and extension.origin else []
    if len(ours) > 1:
        ours = [each for each in ours if each.startswith(platform.machine().replace("_", "-"))]
    theirs = targets(library)
    if not ours or not theirs or ours[0] in theirs:
        return None
    return f"it is built for {' and '.join(theirs)}, and this Python's architecture is {ours[0]}"


def targets(library: Path) -> list[str]:
    """Such as "arm64 Linux". There are several in a universal binary, and none if it is unclear."""
    try:
        with library.open("rb") as file:
            return _targets(file.read(4096))
    except (OSError, struct.error):
        return []


def _targets(header: bytes) -> list[str]:
    def at(offset: int, layout: str) -> int:
        return int(struct.unpack_from(layout, header, offset)[0])

    if header.startswith(b"\x7fELF"):
        system, names, codes = "Linux", _ELF, [at(18, "<H" if at(5, "B") == 1 else ">H")]
    elif header.startswith((b"\xce\xfa\xed\xfe", b"\xcf\xfa\xed\xfe")):
        system, names, codes = "macOS", _MACH_O, [at(4, "<I")]
    elif header.startswith(b"\xca\xfe\xba\xbe"):
        system, names, codes = "macOS", _MACH_O, [at(8 + 20 * n, ">I") for n in range(at(4, ">I"))]
    elif header.startswith(b"MZ"):
        system, names, codes = "Windows", _PE, [at(at(60, "<I") + 4, "<H")]
    else:
        return []
    found = [names.get(code, f"processor type {code}") for code in codes]
    if system == "Linux" and at(4, "B") == 1 and "64" in found[0]:
        found[0] = f"32-bit {found[0]}"
    return [f"{name} {system}" for name in found]
