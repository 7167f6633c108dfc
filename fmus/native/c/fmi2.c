/* FMI 2.0 over the runtime. Compile this file alone, with the standard's headers on
   the include path, and with FMI2_OVERRIDE_FUNCTION_PREFIX defined for a shared library. Without
   that, each function's name begins with FMI2_FUNCTION_PREFIX or else with the model identifier. */
#include "fmi2TypesPlatform.h"

typedef fmi2Boolean FmiBoolean;
#define HAS_TIME_VARIABLE 0
#define MAY_LOG_UNASKED 1

#include "runtime.h"
#include "snapshot.h"

#ifdef FMI2_FUNCTION_PREFIX
#define PREFIX_IS_GIVEN
#elif !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX MODEL_PREFIX
#endif
#include "fmi2Functions.h"

#ifdef PREFIX_IS_GIVEN /* FMPy's copy of that header ignores any prefix, as it builds shared libraries */
#undef fmi2FullName
#define PASTED(prefix, name) prefix##name
#define PREFIXED(prefix, name) PASTED(prefix, name)
#define fmi2FullName(name) PREFIXED(FMI2_FUNCTION_PREFIX, name)
#endif

#ifdef __GNUC__ /* the standard dictates every signature below */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

static void call_logger(const Instance *self, Status status, const char *category, const char *text)
{
    char escaped[2 * MESSAGE_SIZE], *at = escaped; /* to FMI 2 a message is a format */
    for (; *text; *at++ = *text++)
        if (*text == '%' || *text == '#')
            *at++ = *text;
    *at = '\0';
    ((fmi2CallbackLogger)self->logger)(self->environment, self->name, (fmi2Status)status, category, escaped);
}

#define RETURNS(status) { return (fmi2Status)(status); }
#define UNSUPPORTED RETURNS(unsupported(c, __func__))

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging)
{
    bool fits = type == (MODEL_EXCHANGE ? fmi2ModelExchange : fmi2CoSimulation);
    return instantiate(name, guid, fits, functions ? (Callback)functions->logger : NULL,
                       functions ? functions->componentEnvironment : NULL, logging);
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String categories[])
    RETURNS(set_logging(c, on, n, categories))
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop)
    RETURNS(set_experiment(c, start, has_stop, stop))
fmi2Status fmi2EnterInitializationMode(fmi2Component c) RETURNS(move(c, IN(INSTANTIATED), INITIALISING, __func__))
fmi2Status fmi2ExitInitializationMode(fmi2Component c) RETURNS(exit_initialisation(c))
fmi2Status fmi2Terminate(fmi2Component c) RETURNS(terminate(c))
fmi2Status fmi2Reset(fmi2Component c) RETURNS(reset(c))

#define ACCESSORS(Type, kind)                                                                                \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2##Type values[])  \
        RETURNS(get_values(c, kind, vr, n, (void *)values))                                                  \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference vr[], size_t n,                       \
                             const fmi2##Type values[])                                                      \
        RETURNS(set_values(c, kind, vr, n, values))

ACCESSORS(Real, KIND_REAL)
ACCESSORS(Integer, KIND_INTEGER)
ACCESSORS(Boolean, KIND_BOOLEAN)
ACCESSORS(String, KIND_NONE)

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) RETURNS(get_state(c, state))
fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) RETURNS(set_state(c, state))
fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) RETURNS(free_state(c, state))
fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size)
    RETURNS(serialized_size(c, state, size))
fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
    RETURNS(serialize(c, state, (unsigned char *)bytes, size))
fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
    RETURNS(deserialize(c, (const unsigned char *)bytes, size, state))

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t n,
                                        const fmi2ValueReference knowns[], size_t m, const fmi2Real seed[],
                                        fmi2Real values[])
    RETURNS(IF_EXCHANGE(differentiate(c, unknowns, n, knowns, m, seed, values)))

#if MODEL_EXCHANGE

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info)
{
    bool changed = false;
    double next = INFINITY;
    if (!info)
        return (fmi2Status)null_argument(c);
    Status status = update_discrete_states(c, &changed, &next);
    info->newDiscreteStatesNeeded = info->terminateSimulation = info->nominalsOfContinuousStatesChanged = fmi2False;
    info->valuesOfContinuousStatesChanged = changed;
    info->nextEventTimeDefined = next < INFINITY;
    info->nextEventTime = next < INFINITY ? next : 0.0;
    return (fmi2Status)status;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) RETURNS(enter_event_mode(c))
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) RETURNS(enter_continuous_mode(c))
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback, fmi2Boolean *event, fmi2Boolean *stop)
    RETURNS(complete_step(c, event, stop))
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) RETURNS(set_time(c, time))
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) RETURNS(set_states(c, x, n))
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n)
    RETURNS(get_rows(c, STATE_ROWS, N_STATES, x, n, "getting the states"))
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real x[], size_t n)
    RETURNS(get_rows(c, RATE_ROWS, N_RATES, x, n, "getting the derivatives"))
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real z[], size_t n)
    RETURNS(get_indicators(c, z, n))
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real x[], size_t n) RETURNS(get_nominals(c, x, n))

#else

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real dt, fmi2Boolean no_rollback)
    RETURNS(do_step(c, time, dt))

/* Steps are never asynchronous; a status that is not available is fmi2Discard. */
static fmi2Status availability(const Instance *self, const void *value, bool available)
{
    if (!self || !value)
        return (fmi2Status)null_argument(self);
    return available ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value)
{
    fmi2Status status = availability(c, value, kind == fmi2LastSuccessfulTime);
    if (status == fmi2OK)
        *value = ((Instance *)c)->state.time;
    return status;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value)
{
    fmi2Status status = availability(c, value, kind == fmi2Terminated);
    if (status == fmi2OK)
        *value = fmi2False;
    return status;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value)
    RETURNS(availability(c, value, false))
fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value)
    RETURNS(availability(c, value, false))
fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value)
    RETURNS(availability(c, value, false))

fmi2Status fmi2CancelStep(fmi2Component c) UNSUPPORTED
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer orders[], const fmi2Real values[]) UNSUPPORTED
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                        const fmi2Integer orders[], fmi2Real values[]) UNSUPPORTED

#endif
