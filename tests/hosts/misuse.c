/* Calls the runtime as no host should. Built with the sanitizers, once for each FMI version. */
#include <assert.h>

#if FMI == 2
#include "fmi2.c"
#define CREATE(name, guid) fmi2Instantiate(name, MODEL_EXCHANGE ? fmi2ModelExchange : fmi2CoSimulation, guid, NULL, NULL, 0, 0)
#define ENTER(c) fmi2EnterInitializationMode(c)
#define STEP(c, dt) fmi2DoStep(c, 0, dt, 1)
#define UPDATE(c) fmi2NewDiscreteStates(c, &(fmi2EventInfo){0})
#define RATES fmi2GetDerivatives
#define SET(c, vr, values) fmi2SetReal(c, vr, 1, values)
#define READ(c, vr, values) fmi2GetReal(c, vr, 1, values)
#define F(name) fmi2##name
#define STATE(verb) fmi2##verb##FMUstate
#define SIZE fmi2SerializedFMUstateSize
#define DESERIALIZE fmi2DeSerializeFMUstate
#else
#include "fmi3.c"
static bool flag;
static double reached;
#if MODEL_EXCHANGE
#define CREATE(name, guid) fmi3InstantiateModelExchange(name, guid, NULL, 0, 0, NULL, NULL)
#else
#define CREATE(name, guid) fmi3InstantiateCoSimulation(name, guid, NULL, 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL)
#endif
#define UPDATE(c) fmi3UpdateDiscreteStates(c, &flag, &flag, &flag, &flag, &flag, &reached)
#define RATES fmi3GetContinuousStateDerivatives
#define ENTER(c) fmi3EnterInitializationMode(c, 0, 0, 0, 0, 0)
#define STEP(c, dt) fmi3DoStep(c, 0, dt, 1, &flag, &flag, &flag, &reached)
#define SET(c, vr, values) fmi3SetFloat64(c, vr, 1, values, 1)
#define READ(c, vr, values) fmi3GetFloat64(c, vr, 1, values, 1)
#define F(name) fmi3##name
#define STATE(verb) fmi3##verb##FMUState
#define SIZE fmi3SerializedFMUStateSize
#define DESERIALIZE fmi3DeserializeFMUState
#endif

#define OK(call) assert((call) == F(OK))
#define REFUSED(call) assert((call) == F(Error))

#if MODEL_EXCHANGE
#undef STEP
#define STEP euler_step

/* From event mode to event mode. */
static F(Status) euler_step(void *c, double dt)
{
    double x[16], rates[16], z[3];
    if (UPDATE(c) == F(Error) || F(EnterContinuousTimeMode)(c) || RATES(c, rates, N_STATES))
        return F(Error);
    REFUSED(UPDATE(c));
    REFUSED(RATES(c, rates, N_STATES + 1));
    REFUSED(F(SetContinuousStates)(c, NULL, 4));
    OK(F(GetNominalsOfContinuousStates)(c, x, N_STATES));
    OK(F(GetContinuousStates)(c, x, N_STATES));
    for (int i = 0; i < N_STATES; ++i)
        x[i] += dt * rates[i];
    OK(F(SetContinuousStates)(c, x, N_STATES));
    OK(F(GetEventIndicators)(c, z, N_INDICATORS));
    F(SetTime)(c, ((Instance *)c)->state.time + dt);
    OK(F(EnterEventMode)(c));
    return UPDATE(c);
}
#endif

static void null_pointers(void *c)
{
    unsigned vr = 0;
    double value = 0;
    void *state = NULL;
    size_t size;
    assert(!CREATE(NULL, MODEL_GUID) && !CREATE("a", NULL) && !CREATE("a", "{other}"));
    REFUSED(ENTER(NULL));
    REFUSED(STEP(NULL, 1));
    REFUSED(F(Reset)(NULL));
    REFUSED(F(Terminate)(NULL));
    REFUSED(SET(NULL, &vr, &value));
    REFUSED(SET(c, NULL, &value));
    REFUSED(READ(c, &vr, NULL));
    REFUSED(STATE(Get)(NULL, &state));
    REFUSED(STATE(Get)(c, NULL));
    REFUSED(STATE(Set)(c, NULL));
    REFUSED(SIZE(c, NULL, &size));
    REFUSED(STATE(Serialize)(c, NULL, NULL, 0));
    REFUSED(DESERIALIZE(c, NULL, 100, &state));
    OK(STATE(Free)(c, &state));
    F(FreeInstance)(NULL);
}

static void unknown_references(void *c)
{
    unsigned unknown[] = {N_VISIBLE + 1, EXCHANGE_REFERENCES + N_EXCHANGED, 4294967295u};
    double value = 0;
    for (int i = 0; i < 3; ++i) {
        REFUSED(SET(c, &unknown[i], &value));
        REFUSED(READ(c, &unknown[i], &value));
    }
}

static void wrong_states(void *c)
{
    REFUSED(STEP(c, 1));
    REFUSED(F(ExitInitializationMode)(c));
    REFUSED(F(Terminate)(c));
    OK(ENTER(c));
    REFUSED(ENTER(c));
    REFUSED(STEP(c, 1));
    OK(F(ExitInitializationMode)(c));
    OK(STEP(c, 1));
    OK(F(Terminate)(c));
    REFUSED(STEP(c, 1));
    OK(F(Reset)(c));
    OK(ENTER(c));
    OK(F(ExitInitializationMode)(c));
}

static void cut_and_damaged_states(void *c)
{
    void *state = NULL, *other = NULL;
    size_t size;
    OK(STATE(Get)(c, &state));
    OK(SIZE(c, state, &size));
    F(Byte) *bytes = malloc(size);
    REFUSED(STATE(Serialize)(c, state, bytes, size - 1));
    OK(STATE(Serialize)(c, state, bytes, size));
    for (size_t cut = 1; cut < size; ++cut) {
        F(Byte) *part = memcpy(malloc(cut), bytes, cut);
        REFUSED(DESERIALIZE(c, part, cut, &other));
        free(part);
        bytes[cut] ^= 1;
        REFUSED(DESERIALIZE(c, bytes, size, &other));
        bytes[cut] ^= 1;
    }
    OK(DESERIALIZE(c, bytes, size, &other));
    OK(STATE(Set)(c, other));
    OK(STATE(Free)(c, &other));
    OK(STATE(Free)(c, &state));
    free(bytes);
}

/* Each extreme in each real variable: a step may fail, but must stay defined. */
static void extreme_values(void *c)
{
    double extremes[] = {0, -1, 1e-300, 1e-6, 1, 1e9, 1e300, INFINITY, NAN}, flow = 0.5;
    unsigned charge = 0;
    for (unsigned vr = 0; vr < EXCHANGE_REFERENCES + N_EXCHANGED; vr = vr + 1 == N_VISIBLE ? EXCHANGE_REFERENCES : vr + 1)
        for (int i = 0; i < 9; ++i) {
            OK(F(Reset)(c));
            OK(SET(c, &charge, &flow));
            SET(c, &vr, &extremes[i]);
            OK(ENTER(c));
            F(ExitInitializationMode)(c);
            STEP(c, 900);
            STEP(c, extremes[(i + vr) % 9]);
        }
}

int main(void)
{
    void *c = CREATE("100%s", MODEL_GUID);
    assert(c);
    null_pointers(c);
    unknown_references(c);
    wrong_states(c);
    cut_and_damaged_states(c);
    extreme_values(c);
    F(FreeInstance)(c);
    puts("survived");
    return 0;
}
