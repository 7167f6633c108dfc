/* FMI 3.0 over the runtime. Compile this file alone, with the standard's headers on
   the include path, and with FMI3_OVERRIDE_FUNCTION_PREFIX defined for a shared library. Without
   that, each function's name begins with FMI3_FUNCTION_PREFIX or else with the model identifier. */
#include "fmi3PlatformTypes.h"

typedef fmi3Boolean FmiBoolean;
#define HAS_TIME_VARIABLE 1
#define MAY_LOG_UNASKED 0

#include "runtime.h"
#include "snapshot.h"

#ifndef FMI3_FUNCTION_PREFIX
#define FMI3_FUNCTION_PREFIX MODEL_PREFIX
#endif
#include "fmi3Functions.h"

#ifdef __GNUC__ /* the standard dictates every signature below */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

static void call_logger(const Instance *self, Status status, const char *category, const char *text)
{
    ((fmi3LogMessageCallback)self->logger)(self->environment, (fmi3Status)status, category, text);
}

#define RETURNS(status) { return (fmi3Status)(status); }
#define UNSUPPORTED RETURNS(unsupported(c, __func__))
#define EXCHANGE(status) RETURNS(IF_EXCHANGE(status))
#define REFERENCES const fmi3ValueReference vr[], size_t n

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean visible, fmi3Boolean logging, fmi3Boolean event_mode,
                                         fmi3Boolean early_return, REFERENCES,
                                         fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update)
{
    Instance *self = instantiate(name, token, !MODEL_EXCHANGE, (Callback)logger, environment, logging);
    if (self && event_mode) {
        unsupported(self, "event mode");
        free(self);
        return NULL;
    }
    return self;
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger)
{
    return instantiate(name, token, MODEL_EXCHANGE, (Callback)logger, environment, logging);
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean logging,
                                               fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                               fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock)
{
    return instantiate(name, token, false, (Callback)logger, environment, logging);
}

void fmi3FreeInstance(fmi3Instance c) { free(c); }

fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t n, const fmi3String categories[])
    RETURNS(set_logging(c, on, n, categories))

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean has_stop, fmi3Float64 stop)
{
    if (set_experiment(c, start, has_stop, stop) != STATUS_OK)
        return fmi3Error;
    return (fmi3Status)move(c, IN(INSTANTIATED), INITIALISING, __func__);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) RETURNS(exit_initialisation(c))
fmi3Status fmi3Terminate(fmi3Instance c) RETURNS(terminate(c))
fmi3Status fmi3Reset(fmi3Instance c) RETURNS(reset(c))

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 dt, fmi3Boolean no_rollback,
                      fmi3Boolean *event, fmi3Boolean *stop, fmi3Boolean *early, fmi3Float64 *reached)
{
    if (!c || !event || !stop || !early || !reached)
        return (fmi3Status)null_argument(c);
    Status status = IF_CO_SIMULATION(do_step(c, time, dt));
    *event = *stop = *early = fmi3False;
    *reached = ((Instance *)c)->state.time;
    return (fmi3Status)status;
}

static Status wrong_count(const Instance *self)
{
    return say(self, STATUS_ERROR, "every variable is a scalar: give one value for each value reference");
}

#define ACCESSORS(Type, kind)                                                                        \
    fmi3Status fmi3Get##Type(fmi3Instance c, REFERENCES, fmi3##Type values[], size_t count)          \
        RETURNS(count == n ? get_values(c, kind, vr, n, (void *)values) : wrong_count(c))            \
    fmi3Status fmi3Set##Type(fmi3Instance c, REFERENCES, const fmi3##Type values[], size_t count)    \
        RETURNS(count == n ? set_values(c, kind, vr, n, values) : wrong_count(c))

ACCESSORS(Float64, KIND_REAL)
ACCESSORS(Int32, KIND_INTEGER)
ACCESSORS(Boolean, KIND_BOOLEAN)
ACCESSORS(Float32, KIND_NONE)
ACCESSORS(Int8, KIND_NONE)
ACCESSORS(UInt8, KIND_NONE)
ACCESSORS(Int16, KIND_NONE)
ACCESSORS(UInt16, KIND_NONE)
ACCESSORS(UInt32, KIND_NONE)
ACCESSORS(Int64, KIND_NONE)
ACCESSORS(UInt64, KIND_NONE)
ACCESSORS(String, KIND_NONE)

fmi3Status fmi3GetBinary(fmi3Instance c, REFERENCES, size_t sizes[], fmi3Binary values[], size_t count)
    RETURNS(get_values(c, KIND_NONE, vr, n, (void *)values))
fmi3Status fmi3SetBinary(fmi3Instance c, REFERENCES, const size_t sizes[], const fmi3Binary values[], size_t count)
    RETURNS(set_values(c, KIND_NONE, vr, n, values))
fmi3Status fmi3GetClock(fmi3Instance c, REFERENCES, fmi3Clock values[])
    RETURNS(get_values(c, KIND_NONE, vr, n, values))
fmi3Status fmi3SetClock(fmi3Instance c, REFERENCES, const fmi3Clock values[])
    RETURNS(set_values(c, KIND_NONE, vr, n, values))

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) RETURNS(get_state(c, state))
fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) RETURNS(set_state(c, state))
fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) RETURNS(free_state(c, state))
fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size)
    RETURNS(serialized_size(c, state, size))
fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[], size_t size)
    RETURNS(serialize(c, state, bytes, size))
fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size, fmi3FMUState *state)
    RETURNS(deserialize(c, bytes, size, state))

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *stop, fmi3Boolean *nominals,
                                    fmi3Boolean *changed, fmi3Boolean *has_next, fmi3Float64 *next)
{
    if (!again || !stop || !nominals || !changed || !has_next || !next)
        return (fmi3Status)null_argument(c);
    *again = *stop = *nominals = *changed = fmi3False;
    *next = INFINITY;
    Status status = IF_EXCHANGE(update_discrete_states(c, changed, next));
    *has_next = *next < INFINITY;
    return (fmi3Status)status;
}

#if MODEL_EXCHANGE
static Status tell_count(const Instance *self, size_t *n, size_t count)
{
    if (!self || !n)
        return null_argument(self);
    *n = count;
    return STATUS_OK;
}
#endif

fmi3Status fmi3EnterEventMode(fmi3Instance c) EXCHANGE(enter_event_mode(c))
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) EXCHANGE(enter_continuous_mode(c))
fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean no_rollback, fmi3Boolean *event, fmi3Boolean *stop)
    EXCHANGE(complete_step(c, event, stop))
fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) EXCHANGE(set_time(c, time))
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n) EXCHANGE(set_states(c, x, n))
fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n)
    EXCHANGE(get_rows(c, STATE_ROWS, N_STATES, x, n, "getting the states"))
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 x[], size_t n)
    EXCHANGE(get_rows(c, RATE_ROWS, N_RATES, x, n, "getting the derivatives"))
fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 z[], size_t n) EXCHANGE(get_indicators(c, z, n))
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) EXCHANGE(get_nominals(c, x, n))
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) EXCHANGE(tell_count(c, n, N_INDICATORS))
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) EXCHANGE(tell_count(c, n, N_STATES))
fmi3Status fmi3GetDirectionalDerivative(fmi3Instance c, REFERENCES, const fmi3ValueReference knowns[], size_t m,
                                        const fmi3Float64 seed[], size_t seeds, fmi3Float64 values[], size_t count)
    EXCHANGE(seeds == m && count == n ? differentiate(c, vr, n, knowns, m, seed, values) : wrong_count(c))

/* The standard requires every function to exist, also those of capabilities that are not offered. */
fmi3Status fmi3EnterStepMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3EnterConfigurationMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3ExitConfigurationMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance c, fmi3ValueReference vr, size_t *n) UNSUPPORTED
fmi3Status fmi3GetVariableDependencies(fmi3Instance c, fmi3ValueReference vr, size_t own_indices[],
                                       fmi3ValueReference others[], size_t other_indices[],
                                       fmi3DependencyKind kinds[], size_t n) UNSUPPORTED
fmi3Status fmi3GetAdjointDerivative(fmi3Instance c, REFERENCES, const fmi3ValueReference knowns[], size_t m,
                                    const fmi3Float64 seed[], size_t seeds, fmi3Float64 values[],
                                    size_t count) UNSUPPORTED
fmi3Status fmi3GetOutputDerivatives(fmi3Instance c, REFERENCES, const fmi3Int32 orders[], fmi3Float64 values[],
                                    size_t count) UNSUPPORTED
fmi3Status fmi3GetIntervalDecimal(fmi3Instance c, REFERENCES, fmi3Float64 intervals[],
                                  fmi3IntervalQualifier qualifiers[]) UNSUPPORTED
fmi3Status fmi3GetIntervalFraction(fmi3Instance c, REFERENCES, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
                                   fmi3IntervalQualifier qualifiers[]) UNSUPPORTED
fmi3Status fmi3SetIntervalDecimal(fmi3Instance c, REFERENCES, const fmi3Float64 intervals[]) UNSUPPORTED
fmi3Status fmi3SetIntervalFraction(fmi3Instance c, REFERENCES, const fmi3UInt64 counters[],
                                   const fmi3UInt64 resolutions[]) UNSUPPORTED
fmi3Status fmi3GetShiftDecimal(fmi3Instance c, REFERENCES, fmi3Float64 shifts[]) UNSUPPORTED
fmi3Status fmi3GetShiftFraction(fmi3Instance c, REFERENCES, fmi3UInt64 counters[],
                                fmi3UInt64 resolutions[]) UNSUPPORTED
fmi3Status fmi3SetShiftDecimal(fmi3Instance c, REFERENCES, const fmi3Float64 shifts[]) UNSUPPORTED
fmi3Status fmi3SetShiftFraction(fmi3Instance c, REFERENCES, const fmi3UInt64 counters[],
                                const fmi3UInt64 resolutions[]) UNSUPPORTED
fmi3Status fmi3ActivateModelPartition(fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time) UNSUPPORTED
