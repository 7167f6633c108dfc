"""Compiles a small Modelica model into an FMI 2 co-simulation FMU for this machine.

python tests/modelica.py Tank.mo
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import fmpy
import rumoca

from fmus.native.compiler import fmi_headers


def compiled(source, target=None):
    source, name = Path(source), Path(source).stem
    target = target or source.with_suffix(".fmu")
    with tempfile.TemporaryDirectory() as folder:
        rumoca.load(str(source)).codegen("fmi2").save_all(folder)
        binary = name + fmpy.sharedLibraryExtension
        compiler = [sys.executable, "-m", "ziglang", "cc", "-shared", "-fPIC", "-O1", "-w"]
        words = ["-I", fmi_headers(), f"sources/{name}.c", "-o", binary, "-lm"]
        subprocess.run([*compiler, *words], cwd=folder, check=True)
        with zipfile.ZipFile(target, "w") as archive:
            archive.write(Path(folder, "modelDescription.xml"), "modelDescription.xml")
            archive.write(Path(folder, binary), f"binaries/{fmpy.platform}/{binary}")
    return target


if __name__ == "__main__":
    print(compiled(sys.argv[1]))
