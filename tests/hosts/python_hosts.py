"""python_hosts.py HOST STEPS (FMU CHARGE DISCHARGE FLOW)...: the schedule of host.c."""

import sys


def flows(step, flow):
    return [0.0 if step // 40 % 2 else flow, 0.3 * flow]


def in_fmpy(steps, cases):
    import fmpy

    running = []
    for path, charge, discharge, flow in cases:
        described = fmpy.read_model_description(path)
        references = {v.name: v.valueReference for v in described.modelVariables}
        fmu = fmpy.instantiate_fmu(fmpy.extract(path), described)
        fmu.setupExperiment(startTime=0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        running.append((fmu, [references[charge], references[discharge]], flow, references))
    for step in range(steps):
        for fmu, inputs, flow, _ in running:
            fmu.setReal(inputs, flows(step, float(flow)))
            fmu.doStep(900.0 * step, 900.0)
    for fmu, _, _, references in running:
        print(repr(fmu.getReal([references["energy"]])[0]))
        fmu.terminate()
        fmu.freeInstance()


def in_libcosim(steps, cases):
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimManipulator import CosimManipulator
    from libcosimpy.CosimObserver import CosimObserver
    from libcosimpy.CosimSlave import CosimLocalSlave

    execution = CosimExecution.from_step_size(900e9)
    observer, manipulator = CosimObserver.create_last_value(), CosimManipulator.create_override()
    execution.add_observer(observer)
    execution.add_manipulator(manipulator)
    running = []
    for number, (path, charge, discharge, flow) in enumerate(cases):
        index = execution.add_local_slave(CosimLocalSlave(path, f"fmu{number}"))
        references = {v.name.decode(): v.reference for v in execution.slave_variables(index)}
        if charge == "height":  # asks for a bad parameter
            execution.real_initial_value(index, references[charge], float(flow))
            charge = "q_in_set"
        running.append((index, [references[charge], references[discharge]], flow, references))
    for step in range(steps):
        for index, inputs, flow, _ in running:
            manipulator.slave_real_values(index, inputs, flows(step, float(flow)))
        if not execution.step(1):
            print("a step failed")
            return
    for index, _, _, references in running:
        print(repr(observer.last_real_values(index, [references["energy"]])[0]))


def replay_in_libcosim(path, steps, name):
    """Prints the energy of one store of an SSP after each step."""
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    execution, observer = CosimExecution.from_ssp_file(path), CosimObserver.create_last_value()
    execution.add_observer(observer)
    index = execution.slave_index_from_instance_name(name)
    references = {v.name.decode(): v.reference for v in execution.slave_variables(index)}
    for _ in range(int(steps)):
        assert execution.step(1)
        print(repr(observer.last_real_values(index, [references["energy"]])[0]))


if __name__ == "__main__" and sys.argv[1] == "ssp":
    replay_in_libcosim(*sys.argv[2:])
elif __name__ == "__main__":
    host, count, *words = sys.argv[1:]
    globals()[f"in_{host}"](int(count), [words[i : i + 4] for i in range(0, len(words), 4)])
