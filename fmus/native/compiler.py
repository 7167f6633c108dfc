"""Cross-compiling with ziglang, and where each binary goes in an FMU."""

import importlib.util
import platform
import struct
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ..archive import Files
from ..errors import InputError, suggest


class Target(NamedTuple):
    triple: str
    suffix: str
    fmi2_folder: str


# By FMI 3's folder names. FMI 2 has its own for x86, and there macOS gets one universal binary.
TARGETS = {
    "x86_64-linux": Target("x86_64-linux-gnu.2.17", ".so", "linux64"),
    "aarch64-linux": Target("aarch64-linux-gnu.2.17", ".so", "aarch64-linux"),
    "x86_64-windows": Target("x86_64-windows-gnu", ".dll", "win64"),
    "x86_64-darwin": Target("x86_64-macos", ".dylib", "darwin64"),
    "aarch64-darwin": Target("aarch64-macos", ".dylib", "darwin64"),
}
FLAGS = [
    *("-std=c99", "-O2", "-s", "-shared", "-fvisibility=hidden", "-Wall", "-Wextra"),
    "-ffp-contract=off",  # a fused multiply-add would round differently from Python
    *("-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX"),
]


def this_platform() -> str:
    machine = platform.machine().lower()
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine)
    return f"{machine}-{platform.system().lower()}"


def fmi_headers() -> Path:
    """The standard's headers, as fmpy ships them."""
    import fmpy

    return Path(fmpy.__file__).with_name("c-code")


def binaries(identifier: str, sources: Files, fmi: int, platforms: Sequence[str]) -> Files:
    names = chosen_targets(platforms)
    with ThreadPoolExecutor() as pool:
        built = pool.map(lambda name: _compile(identifier, sources, fmi, TARGETS[name]), names)
    slices: dict[str, list[bytes]] = {}
    for name, binary in zip(names, built, strict=True):
        folder = TARGETS[name].fmi2_folder if fmi == 2 else name
        path = f"binaries/{folder}/{identifier}{TARGETS[name].suffix}"
        slices.setdefault(path, []).append(binary)
        if fmi == 2 and name == "aarch64-linux" and "x86_64-linux" not in names:
            slices[path.replace(folder, "linux64", 1)] = [binary]  # where FMPy looks on any Linux
    return {path: _universal(parts) if parts[1:] else parts[0] for path, parts in slices.items()}


def chosen_targets(platforms: Sequence[str]) -> list[str]:
    if importlib.util.find_spec("ziglang") is None:
        raise InputError(
            'native FMUs need a compiler: pip install ".[native]" or pip install ziglang'
        )
    if "all" in platforms:
        return list(TARGETS)
    names = sorted(set(platforms)) or [this_platform()]
    for name in names:
        if name not in TARGETS:
            raise InputError(f"--platforms: no target {name!r}; {suggest(name, ['all', *TARGETS])}")
    return names


def _compile(identifier: str, sources: Files, fmi: int, target: Target) -> bytes:
    binary = identifier + target.suffix
    command = [sys.executable, "-m", "ziglang", "cc", "-target", target.triple, *FLAGS]
    command += ["-I", str(fmi_headers()), f"fmi{fmi}.c", "-o", binary, "-lm"]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise OSError(f"{identifier} did not compile for {target.triple}:\n{done.stderr}")
        return Path(folder, binary).read_bytes()


def _universal(slices: list[bytes], page_bits: int = 14) -> bytes:
    """Mach-O binaries for several processors, joined as `lipo` would."""
    page = 1 << page_bits
    header = struct.pack(">II", 0xCAFEBABE, len(slices))
    body = b""
    for binary in slices:
        body += bytes(-len(body) % page)
        cpu, subtype = struct.unpack_from("<II", binary, 4)
        header += struct.pack(">IIIII", cpu, subtype, page + len(body), len(binary), page_bits)
        body += binary
    return header.ljust(page, b"\0") + body
