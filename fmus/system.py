"""A store with its run, in the forms that other tools take: FMUs, tables of inputs, and an SSP."""

import re
from collections.abc import Mapping, Sequence
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement

from .archive import Files, zipped
from .description import Experiment, serialized
from .errors import InputError
from .export import fmu_files
from .native import native_fmu
from .schedule import Schedule
from .tables import Replay, csv_table, modelica_table, staircase

NAMESPACES = {
    "xmlns:ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "xmlns:ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "xmlns:oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
    "xmlns:osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
}


def system_files(
    replays: Mapping[str, Replay], step: float, fmi: int, platforms: Sequence[str]
) -> Files:
    files: Files = {}
    packed: Files = {}
    stems = file_stems(list(replays))
    experiment = Experiment(0.0, step)
    for stem, replay in zip(stems, replays.values(), strict=True):
        count = len(next(iter(replay.inputs.values())))
        experiment, model = Experiment(count * step, step), replay.model
        name = identifier_of(stem)
        made = {
            (version, suffix): zipped(
                fmu_files(kind, True, version, platforms, name + suffix, experiment)
            )
            # SSP 1.0 knows only FMI 2.
            for version, suffix, kind in {
                (fmi, "", model),
                (2, "", model),
                (fmi, "_me", model.for_exchange()),
            }
        }
        files |= {f"{stem}{suffix}.fmu": made[fmi, suffix] for suffix in ("", "_me")}
        table = staircase(replay.inputs, step)
        files[f"{stem}_in.csv"] = csv_table(table)
        files[f"{stem}_in.txt"] = modelica_table("inputs", table)
        times = {"time": [i * step for i in range(count + 1)]}
        files[f"{stem}_ref.csv"] = csv_table(times | dict(replay.outputs))
        schedule = Schedule.of({model.variables[n]: v for n, v in replay.inputs.items()}, step)
        packed[f"resources/{stem}.fmu"] = made[2, ""]
        packed[f"resources/{stem}_schedule.fmu"] = zipped(
            native_fmu(schedule, 2, platforms, f"{name}_schedule", experiment)
        )
    packed["SystemStructure.ssd"] = _structure(
        dict(zip(stems, replays.values(), strict=True)), experiment
    )
    return files | {"system.ssp": zipped(packed)}


def identifier_of(stem: str) -> str:
    """Of the FMU in a file of this name."""
    return re.sub(r"[^A-Za-z0-9_]", "_", stem if stem[0].isalpha() else f"_{stem}")


def file_stems(names: list[str]) -> list[str]:
    """The names as files can have them. Two that would share a file are refused."""
    stems = [re.sub(r"[^\w -]", "_", name).strip() or "_" for name in names]
    taken: dict[str, str] = {}
    for name, stem in zip(names, stems, strict=True):
        for suffix in ("", "_me", "_schedule"):
            if (other := taken.setdefault(stem.casefold() + suffix, name)) != name:
                raise InputError(
                    f"storage.{other} and storage.{name} would share a file; rename one"
                )
    return stems


def _structure(replays: Mapping[str, Replay], experiment: Experiment) -> bytes:
    root = Element("ssd:SystemStructureDescription", NAMESPACES, version="1.0", name="thermofmu")
    system = SubElement(root, "ssd:System", name="plant")
    elements, connections = (
        SubElement(system, f"ssd:{tag}") for tag in ("Elements", "Connections")
    )
    for stem, replay in replays.items():
        units = {scalar.name: scalar.variable.unit.name for scalar in replay.model.scalars()}
        given = dict.fromkeys(replay.inputs, "input") | dict.fromkeys(replay.outputs, "output")
        for name, kinds in (
            (f"{stem}_schedule", dict.fromkeys(replay.inputs, "output")),
            (stem, given),
        ):
            about = {"name": name, "source": f"resources/{quote(name)}.fmu"}
            component = SubElement(
                elements, "ssd:Component", about, type="application/x-fmu-sharedlibrary"
            )
            connectors = SubElement(component, "ssd:Connectors")
            for variable, kind in kinds.items():
                about = {"name": variable, "kind": kind, "description": f"in {units[variable]}"}
                SubElement(SubElement(connectors, "ssd:Connector", about), "ssc:Real")
        for variable in replay.inputs:
            ends = {"startElement": f"{stem}_schedule", "endElement": stem}
            SubElement(
                connections, "ssd:Connection", ends, startConnector=variable, endConnector=variable
            )
    # OMSimulator and libcosim each want to be told of the step, in an annotation of their own.
    told = SubElement(_annotation(system, "org.openmodelica"), "oms:Annotations")
    information = SubElement(told, "oms:SimulationInformation")
    step = repr(experiment.step)
    SubElement(information, "oms:FixedStepMaster", description="oms-ma", stepSize=step)
    default = SubElement(
        root, "ssd:DefaultExperiment", startTime="0.0", stopTime=repr(experiment.stop)
    )
    algorithm = SubElement(_annotation(default, "com.opensimulationplatform"), "osp:Algorithm")
    SubElement(algorithm, "osp:FixedStepAlgorithm", baseStepSize=step)
    return serialized(root)


def _annotation(parent: Element, kind: str) -> Element:
    return SubElement(SubElement(parent, "ssd:Annotations"), "ssc:Annotation", type=kind)
