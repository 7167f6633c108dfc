"""A model packed with pythonfmu: an FMI 2 FMU that needs a Python interpreter and nothing else.

All such FMUs in a process share one `sys.modules`. So everything, pythonfmu's own modules too,
goes into one package that is named after its content.
"""

from importlib import metadata
from pathlib import Path

import pythonfmu

import components
from components import Slave
from components.slave import BaseSlave

from .archive import Files, digest, source_of
from .description import Description, Experiment
from .own.gathering import libraries
from .own.source import changed_defaults, source_of_model

PYTHONFMU = Path(pythonfmu.__file__).parent
PYTHONFMU_MODULES = ["_version", "default_experiment", "enums", "fmi2slave", "logmsg", "variables"]
PLATFORMS = ["x86_64-linux", "x86_64-windows"]  # for which pythonfmu has a binary

UNLOAD_HOOK_AT = 0x16F30  # onLibraryUnload() in pythonfmu 0.7.0
UNLOAD_HOOK = bytes.fromhex("f30f1efa e937dcffff")  # endbr64; jmp finalizePythonInterpreter
RETURN = b"\xc3"

NEEDS = """This FMU needs Python 3.11 or newer, with {packages}, in the process that loads it.

A host that is not a Python program must be given the interpreter: on Linux, preload libpython with
LD_PRELOAD; on Windows, put Python's folder on PATH. The native FMU of this model needs nothing.
"""
OURS = "from .{module} import {name} as Model\n"
OWN = """from pathlib import Path

from .bundle import Bundle, tops_of
from .inspection import check_constants

folder = Path(__file__).with_name("own")
files = {{path: (folder / path).read_bytes() for path in {paths!r}}}
moved = {{"components": __package__, "pythonfmu": f"{{__package__}}.pythonfmu"}}
key = __package__.rpartition("_")[2]
Model = Bundle(key, files, moved).load({source.module!r}, {source.presets!r}).{source.name}
check_constants(Model, tops_of(files), {source.digests!r})
"""
EXPORTED = """from .hosting import hosted

Slave = hosted(Model.with_defaults({defaults!r}).named({identifier!r}))
"""
ENTRY = """from {package}.exported import Slave
from {package}.hosting import keep

# The loader runs this script at each instantiation, and each time drops a reference to these.
keep(globals())
"""


def python_fmu(model: type[Slave]) -> Files:
    """The files of the FMU, but for its documentation."""
    package = _package(model)
    name = f"thermofmu_{digest(package)[:16]}"
    resources = {f"{name}/{path}": content for path, content in package.items()}
    resources[f"{name}_entry.py"] = ENTRY.format(package=name).encode()
    source = source_of_model(model)
    needs = NEEDS.format(
        packages=", ".join(libraries(source.files) if source else ()) or "no packages"
    )
    return packed(model, f"{name}_entry", resources, needs, Experiment())


def packed(
    model: type[BaseSlave],
    module: str,
    resources: Files,
    needs: str,
    experiment: Experiment,
    needs_tool: bool = False,
) -> Files:
    """With pythonfmu's binaries, which take the slave from the `module` among the `resources`."""
    files = {f"resources/{path}": content for path, content in resources.items()}
    files["resources/slavemodule.txt"] = module.encode()
    for binary in sorted((PYTHONFMU / "resources" / "binaries").glob("*/*")):
        target = f"binaries/{binary.parent.name}/{model.identifier}{binary.suffix}"
        files[target] = _mended(binary.read_bytes())
    described = Description(model, 2, model.identifier, experiment, needs_tool=needs_tool)
    files["modelDescription.xml"] = described.xml(described.guid(files))
    files["documentation/externalDependencies.txt"] = needs.encode()
    notice = metadata.distribution("pythonfmu").read_text("licenses/LICENSE") or ""
    files["documentation/licenses/license-pythonfmu.txt"] = notice.encode()
    return files


def _mended(binary: bytes) -> bytes:
    """Make the Linux binary's unload hook return at once.

    The hook releases a static shared pointer that C++ also destroys. At a host's exit the two run
    in the wrong order, and the write to freed memory now and then aborts the host. The destructor
    alone does all that is needed.
    """
    if not binary.startswith(UNLOAD_HOOK, UNLOAD_HOOK_AT):
        return binary
    jump = UNLOAD_HOOK_AT + len(UNLOAD_HOOK) - 5
    return binary[:jump] + RETURN + binary[jump + 1 :]


def _package(model: type[Slave]) -> Files:
    files = {
        path.name: source_of(path).replace(b"\nfrom pythonfmu.", b"\nfrom .pythonfmu.")
        for path in Path(components.__file__).parent.glob("*.py")
    }
    files["pythonfmu/__init__.py"] = b""
    for module in PYTHONFMU_MODULES:
        files[f"pythonfmu/{module}.py"] = source_of(PYTHONFMU / f"{module}.py")
    for name in ("hosting.py", "bundle.py", "inspection.py"):
        files[name] = source_of(Path(__file__).with_name(name))
    if source := source_of_model(model):
        files |= {f"own/{path}": content for path, content in source.files.items()}
        finding = OWN.format(paths=sorted(source.files), source=source)
    else:
        written = model.as_written
        finding = OURS.format(module=written.__module__.rpartition(".")[2], name=written.__name__)
    exporting = EXPORTED.format(defaults=changed_defaults(model), identifier=model.identifier)
    files["exported.py"] = (finding + exporting).encode()
    return files
