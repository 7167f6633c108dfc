/* A small FMI 2 and 3 host with no Python in it. It steps several FMUs side by side.

   host STEPS (VERSION LIBRARY GUID RESOURCES CHARGE DISCHARGE FLOW ENERGY)...

   CHARGE, DISCHARGE and ENERGY are value references. Each step lasts 900 s, discharges 0.3 FLOW,
   and charges FLOW in every other run of 40 steps. Prints each FMU's last energy, and on stderr
   the seconds that the steps took. A VERSION of 2me or 3me is Model Exchange, which this host
   integrates by Euler's method, with an event at the end of any part in which one was due. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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
    int version;
    bool exchange, is_sampled;
    size_t states, indicators;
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
    fmu->version = atoi(words[0]), fmu->exchange = strstr(words[0], "me");
    const char *sampled = strstr(words[0], "sampled"); /* and then the number of its states */
    fmu->is_sampled = sampled;
    fmu->states = sampled ? atoi(sampled + strlen("sampled")) : 4, fmu->indicators = sampled ? 1 : 3;
    if (fmu->version == 2) {
        fmu->set2 = GET(fmi2SetReal), fmu->step2 = GET(fmi2DoStep), fmu->get2 = GET(fmi2GetReal);
        CHECK(!(fmu->instance = GET(fmi2Instantiate)("a", fmu->exchange ? fmi2ModelExchange : fmi2CoSimulation, words[2], words[3], &callbacks, 0, 0)));
        CHECK(GET(fmi2SetupExperiment)(fmu->instance, 0, 0, 0, 0, 0));
        CHECK(GET(fmi2EnterInitializationMode)(fmu->instance));
        CHECK(GET(fmi2ExitInitializationMode)(fmu->instance));
    } else {
        CHECK(!(fmu->instance = fmu->exchange
            ? GET(fmi3InstantiateModelExchange)("a", words[2], NULL, 0, 0, NULL, NULL)
            : GET(fmi3InstantiateCoSimulation)("a", words[2], NULL, 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL)));
        CHECK(GET(fmi3EnterInitializationMode)(fmu->instance, 0, 0, 0, 0, 0));
        CHECK(GET(fmi3ExitInitializationMode)(fmu->instance));
    }
}

#define EITHER(name, ...) CHECK(fmu->version == 2 ? (int)GET(fmi2##name)(__VA_ARGS__) : (int)GET(fmi3##name)(__VA_ARGS__))

static void handle_event(Fmu *fmu)
{
    fmi2EventInfo info;
    bool flag;
    double next;
    CHECK(fmu->version == 2 ? (int)GET(fmi2NewDiscreteStates)(fmu->instance, &info)
                            : (int)GET(fmi3UpdateDiscreteStates)(fmu->instance, &flag, &flag, &flag, &flag, &flag, &next));
}

/* Begins and ends in event mode. */
static void integrate(Fmu *fmu, double time, const double flows[2])
{
    void *c = fmu->instance;
    CHECK(fmu->version == 2 ? (int)fmu->set2(c, fmu->inputs, 2, flows) : (int)GET(fmi3SetFloat64)(c, fmu->inputs, 2, flows, 2));
    handle_event(fmu);
    EITHER(EnterContinuousTimeMode, c);
    for (int part = 1; part <= 180; ++part) {
        double x[16], rates[16], z[3];
        bool due = part == 180 || (fmu->is_sampled && part % 12 == 0);
        EITHER(GetContinuousStates, c, x, fmu->states);
        CHECK(fmu->version == 2 ? (int)GET(fmi2GetDerivatives)(c, rates, fmu->states)
                                : (int)GET(fmi3GetContinuousStateDerivatives)(c, rates, fmu->states));
        for (size_t k = 0; k < fmu->states; ++k)
            x[k] += 5.0 * rates[k];
        EITHER(SetTime, c, time + 5.0 * part);
        EITHER(SetContinuousStates, c, x, fmu->states);
        EITHER(GetEventIndicators, c, z, fmu->indicators);
        for (size_t k = 0; k < fmu->indicators; ++k)
            due |= z[k] <= 0;
        if (due) {
            EITHER(EnterEventMode, c);
            handle_event(fmu);
        }
        if (due && part < 180)
            EITHER(EnterContinuousTimeMode, c);
    }
    CHECK(fmu->version == 2 ? (int)fmu->get2(c, &fmu->output, 1, &fmu->energy)
                            : (int)GET(fmi3GetFloat64)(c, &fmu->output, 1, &fmu->energy, 1));
}

static void step(Fmu *fmu, long i)
{
    double flows[2] = {i / 40 % 2 ? 0.0 : fmu->flow, 0.3 * fmu->flow}, reached;
    bool event, stop, early;
    if (fmu->exchange) {
        integrate(fmu, 900.0 * i, flows);
    } else if (fmu->step2) {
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
        EITHER(Terminate, fmu->instance);
        (fmu->version == 2 ? GET(fmi2FreeInstance) : GET(fmi3FreeInstance))(fmu->instance);
    }
    free(fmus);
    return 0;
}
