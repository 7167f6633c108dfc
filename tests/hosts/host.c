/* A small FMI 2 and 3 host with no Python in it. It steps several FMUs side by side.

   host STEPS (VERSION LIBRARY GUID RESOURCES CHARGE DISCHARGE FLOW ENERGY)...

   CHARGE, DISCHARGE and ENERGY are value references. Each step lasts 900 s, discharges 0.3 FLOW,
   and charges FLOW in every other run of 40 steps. Prints each FMU's last energy, and on stderr
   the seconds that the steps took. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#ifdef _WIN32
#include <windows.h>
#define OPEN(path) LoadLibraryA(path)
#define FIND(library, name) GetProcAddress(library, name)
#else
#include <dlfcn.h>
#define OPEN(path) dlopen(path, RTLD_NOW | RTLD_LOCAL)
#define FIND(library, name) dlsym(library, name)
#endif

#include "fmi2FunctionTypes.h"
#include "fmi3FunctionTypes.h"

#define GET(name) ((name##TYPE *)FIND(fmu->library, #name))
#define CHECK(status) do { if (status) { fprintf(stderr, "failed: %s\n", #status); exit(1); } } while (0)

typedef struct {
    void *library, *instance;
    unsigned inputs[2], output;
    double flow, energy;
    fmi2SetRealTYPE *set2;
    fmi2DoStepTYPE *step2;
    fmi2GetRealTYPE *get2;
} Fmu;

static void log2_(void *environment, fmi2String name, fmi2Status status, fmi2String category, fmi2String text, ...)
{
    fprintf(stderr, "%s: %s\n", name, text);
}

static void start(Fmu *fmu, char **words)
{
    static const fmi2CallbackFunctions callbacks = {log2_, calloc, free, NULL, NULL};
    CHECK(!(fmu->library = OPEN(words[1])));
    fmu->inputs[0] = atoi(words[4]), fmu->inputs[1] = atoi(words[5]);
    fmu->flow = atof(words[6]), fmu->output = atoi(words[7]);
    if (atoi(words[0]) == 2) {
        fmu->set2 = GET(fmi2SetReal), fmu->step2 = GET(fmi2DoStep), fmu->get2 = GET(fmi2GetReal);
        CHECK(!(fmu->instance = GET(fmi2Instantiate)("a", fmi2CoSimulation, words[2], words[3], &callbacks, 0, 0)));
        CHECK(GET(fmi2SetupExperiment)(fmu->instance, 0, 0, 0, 0, 0));
        CHECK(GET(fmi2EnterInitializationMode)(fmu->instance));
        CHECK(GET(fmi2ExitInitializationMode)(fmu->instance));
    } else {
        CHECK(!(fmu->instance = GET(fmi3InstantiateCoSimulation)("a", words[2], NULL, 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL)));
        CHECK(GET(fmi3EnterInitializationMode)(fmu->instance, 0, 0, 0, 0, 0));
        CHECK(GET(fmi3ExitInitializationMode)(fmu->instance));
    }
}

static void step(Fmu *fmu, long i)
{
    double flows[2] = {i / 40 % 2 ? 0.0 : fmu->flow, 0.3 * fmu->flow}, reached;
    bool event, stop, early;
    if (fmu->step2) {
        CHECK(fmu->set2(fmu->instance, fmu->inputs, 2, flows));
        CHECK(fmu->step2(fmu->instance, 900.0 * i, 900.0, 1));
        CHECK(fmu->get2(fmu->instance, &fmu->output, 1, &fmu->energy));
    } else {
        CHECK(GET(fmi3SetFloat64)(fmu->instance, fmu->inputs, 2, flows, 2));
        CHECK(GET(fmi3DoStep)(fmu->instance, 900.0 * i, 900.0, 1, &event, &stop, &early, &reached));
        CHECK(GET(fmi3GetFloat64)(fmu->instance, &fmu->output, 1, &fmu->energy, 1));
    }
}

int main(int argc, char **argv)
{
    int count = (argc - 2) / 8;
    Fmu *fmus = calloc(count, sizeof *fmus), *fmu;
    for (int k = 0; k < count; ++k)
        start(&fmus[k], argv + 2 + 8 * k);
    clock_t started = clock();
    for (long i = 0, steps = atol(argv[1]); i < steps; ++i)
        for (fmu = fmus; fmu < fmus + count; ++fmu)
            step(fmu, i);
    fprintf(stderr, "%g\n", (double)(clock() - started) / CLOCKS_PER_SEC);
    for (fmu = fmus; fmu < fmus + count; ++fmu) {
        printf("%.17g\n", fmu->energy);
        CHECK(fmu->step2 ? (int)GET(fmi2Terminate)(fmu->instance) : (int)GET(fmi3Terminate)(fmu->instance));
        (fmu->step2 ? GET(fmi2FreeInstance) : GET(fmi3FreeInstance))(fmu->instance);
    }
    free(fmus);
    return 0;
}
