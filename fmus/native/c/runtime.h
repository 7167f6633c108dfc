/* The life cycle of an instance, shared by all models by FMI 2 and 3, and by both interfaces.
   There is no global state, and only creating an instance or a saved state allocates.
   Every function takes a null instance. A call that is refused changes nothing. */
#include <stdarg.h>
#include <string.h>

#include "model.h"
#include "values.h"

/* The values that FMI 2 and 3 both give them. */
typedef enum { STATUS_OK = 0, STATUS_WARNING = 1, STATUS_ERROR = 3 } Status;

typedef enum { INSTANTIATED, INITIALISING, STEPPING, TERMINATED, FAILED, AT_EVENT } Phase;
#define IN(phase) (1u << (phase))
#define SETTABLE (IN(INSTANTIATED) | IN(INITIALISING) | IN(STEPPING) | IN(AT_EVENT))

typedef struct {
    unsigned long layout; /* first, so that another model's state is recognised */
    double time;
    Phase phase;
    bool warned;
    bool at_start; /* Model Exchange: whether time has not moved since initialisation */
    bool restarts; /* whether a parameter has changed since */
    bool awaits_event; /* whether the first event, which is due at the start, is still to come */
    double start_time;
    Model model;
} State;

typedef void (*Callback)(void);

typedef struct {
    State state;
    Callback logger;
    void *environment;
    bool logs_warnings, logs_errors;
    bool eventless; /* whether the host has set a state as a plain value */
    bool watches;   /* whether it has asked for the event indicators */
    double stop;
    char name[]; /* allocated with the instance */
} Instance;

/* Defined by fmi2.c or fmi3.c; called only if there is a logger. */
static void call_logger(const Instance *self, Status status, const char *category, const char *text);

static Status say(const Instance *self, Status status, const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list arguments;
    if (!self)
        return STATUS_ERROR;
    if (status == STATUS_WARNING && !self->logs_warnings)
        return status;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (self->logger && (MAY_LOG_UNASKED || status == STATUS_WARNING || self->logs_errors))
        call_logger(self, status, status == STATUS_ERROR ? "logStatusError" : "logStatusWarning", text);
    if (!self->logger || (status == STATUS_ERROR && !self->logs_errors)) /* such hosts may drop the message */
        fprintf(stderr, "%s: %s\n", self->name, text);
    return status;
}

static inline Status unsupported(const Instance *self, const char *call)
{
    return say(self, STATUS_ERROR, "%s is not supported by this FMU", call);
}

static Status null_argument(const Instance *self)
{
    return say(self, STATUS_ERROR, "a pointer argument is null");
}

static bool allowed(const Instance *self, unsigned phases, const char *call)
{
    static const char *const WHEN[] = {
        "before initialisation", "during initialisation", "after initialisation",
        "after termination: reset the instance", "after a failed step: reset it or set a saved state",
        "in event mode"};
    if (self && phases & IN(self->state.phase))
        return true;
    if (self)
        say(self, STATUS_ERROR, "%s is not allowed %s", call, WHEN[self->state.phase]);
    return false;
}

/* Null for time, which is none of the model's, and for a reference that does not exist. */
static const Variable *variable_at(unsigned reference)
{
    if (reference >= EXCHANGE_REFERENCES && reference - EXCHANGE_REFERENCES + 1 <= N_EXCHANGED)
        return &VARIABLES[ROW_OF_REFERENCE[N_VISIBLE + reference - EXCHANGE_REFERENCES]];
    return reference < N_VISIBLE && reference != TIME_REFERENCE ? &VARIABLES[ROW_OF_REFERENCE[reference]] : NULL;
}

static bool known(const Instance *self, Kind kind, const unsigned *references, size_t n, const void *values)
{
    if (!self || (n && (!references || !values))) {
        null_argument(self);
        return false;
    }
    for (size_t i = 0; i < n; ++i) {
        unsigned reference = references[i];
        const Variable *variable = variable_at(reference);
        bool is_time = HAS_TIME_VARIABLE && reference == TIME_REFERENCE && kind == KIND_REAL;
        if (!is_time && (!variable || variable->kind != kind)) {
            say(self, STATUS_ERROR, SAY_UNKNOWN_REFERENCE, reference);
            return false;
        }
    }
    return true;
}

/* Where each kind of value stands in the host's array; FmiBoolean differs by version. */
static double host_value(Kind kind, const void *values, size_t i)
{
    if (kind == KIND_REAL)
        return ((const double *)values)[i];
    return kind == KIND_INTEGER ? ((const int *)values)[i] : ((const FmiBoolean *)values)[i] != 0;
}

/* A negative request is said once, and counts as 0. */
static Status check_inputs(Instance *self)
{
    State *state = &self->state;
    Status status = STATUS_OK;
    if (state->model.problem[0])
        return say(self, STATUS_ERROR, "%s", state->model.problem);
    for (int i = 0; i < N_INPUTS; ++i) {
        const Variable *input = &VARIABLES[INPUT_ROWS[i]];
        double value = load(&state->model, input, 0);
        if (!in_range(input, value))
            return say(self, STATUS_ERROR, input->complaint, isnan(value) ? (double)NAN : value);
        if (value < 0.0 && input->role == ROLE_REQUEST && !state->warned) {
            state->warned = true;
            status = say(self, STATUS_WARNING, SAY_NEGATIVE_REQUEST, input->name, value);
        }
    }
    return status;
}

/* The model sees each input within its range, and no negative request. `given` keeps the host's. */
static void clip_inputs(Model *model, double *given)
{
    for (int i = 0; i < N_INPUTS; ++i) {
        const Variable *input = &VARIABLES[INPUT_ROWS[i]];
        double least = input->role == ROLE_REQUEST ? 0.0 : input->low;
        given[i] = load(model, input, 0);
        store(model, input, 0, lesser(greater(given[i], least), input->high));
    }
}

static void restore_inputs(Model *model, const double *given)
{
    for (int i = 0; i < N_INPUTS; ++i)
        store(model, &VARIABLES[INPUT_ROWS[i]], 0, given[i]);
}

static Status warn_past_stop(Instance *self, double time)
{
    double stop = self->stop;
    if (!(time - stop > 1e-9 * (1.0 + fabs(time))))
        return STATUS_OK;
    self->stop = INFINITY;
    return say(self, STATUS_WARNING, SAY_PAST_STOP, time, stop);
}

#if MODEL_EXCHANGE
static void begin(State *state);
static Status refresh_running(Instance *self);
static void evaluate(Instance *self);
#endif

/* Bring the outputs up to date: hosts may read them while they still set parameters. */
static Status refresh(Instance *self)
{
    Phase phase = self->state.phase;
    if (phase < STEPPING && parameters_are_sound(&self->state.model))
        model_initialise(&self->state.model);
#if MODEL_EXCHANGE
    if (phase == INITIALISING && !self->state.model.problem[0])
        evaluate(self);
    if (phase == STEPPING || phase == AT_EVENT)
        return refresh_running(self);
#endif
    return STATUS_OK;
}

static Status get_values(Instance *self, Kind kind, const unsigned *references, size_t n, void *values)
{
    if (!known(self, kind, references, n, values) || refresh(self) != STATUS_OK)
        return STATUS_ERROR;
    Model *model = &self->state.model;
    for (size_t i = 0; i < n; ++i) {
        const Variable *variable = variable_at(references[i]);
        double value = variable ? load(model, variable, 0) : self->state.time;
        if (kind == KIND_REAL)
            ((double *)values)[i] = value;
        else if (kind == KIND_INTEGER)
            ((int *)values)[i] = (int)value;
        else
            ((FmiBoolean *)values)[i] = value != 0.0;
    }
    return STATUS_OK;
}

static Status set_values(Instance *self, Kind kind, const unsigned *references, size_t n, const void *values)
{
    if (!allowed(self, SETTABLE, "setting a value") || !known(self, kind, references, n, values))
        return STATUS_ERROR;
    Model *model = &self->state.model;
    for (size_t i = 0; i < n; ++i) {
        const Variable *variable = variable_at(references[i]);
        if (!variable)
            return say(self, STATUS_ERROR, SAY_READ_ONLY, "time");
        if (variable->role == ROLE_COMPUTED || (variable->role == ROLE_STATE && self->state.phase < STEPPING))
            return say(self, STATUS_ERROR, SAY_READ_ONLY, variable->name);
        bool fixed = variable->role == ROLE_FIXED && self->state.phase >= STEPPING && !self->state.at_start;
        if (fixed && host_value(kind, values, i) != load(model, variable, 0))
            return say(self, STATUS_ERROR, SAY_FIXED, variable->name);
    }
    for (size_t i = 0; i < n; ++i) {
        const Variable *variable = variable_at(references[i]);
        double value = host_value(kind, values, i);
        bool changes = value != load(model, variable, 0);
        store(model, variable, 0, value);
        /* OpenModelica sets the parameters only after initialisation. */
        self->state.restarts |= variable->role == ROLE_FIXED && self->state.at_start && changes;
        /* A host that watches the indicators will raise the events, unless it makes a state jump. */
        self->eventless |= variable->role == ROLE_STATE && (!self->watches || (changes && self->state.phase == AT_EVENT));
    }
    return STATUS_OK;
}

/* Life cycle */

static Status reset(Instance *self)
{
    if (!self)
        return STATUS_ERROR;
    memset(&self->state, 0, sizeof self->state);
    self->state.layout = STATE_LAYOUT;
    self->stop = INFINITY;
    self->eventless = self->watches = false;
    for (size_t i = 0; i < N_VARIABLES; ++i)
        store(&self->state.model, &VARIABLES[i], 0, VARIABLES[i].start);
    return STATUS_OK;
}

static Instance *instantiate(const char *name, const char *guid, bool interface_fits, Callback logger,
                             void *environment, bool logging)
{
    const char *shown = name && name[0] ? name : MODEL_NAME;
    Instance *self = calloc(1, sizeof *self + strlen(shown) + 1);
    if (!self)
        return NULL;
    memcpy(self->name, shown, strlen(shown));
    self->logger = logger;
    self->environment = environment;
    self->logs_warnings = self->logs_errors = logging;
    reset(self);
    if (shown != name)
        say(self, STATUS_ERROR, "an instance needs a name");
    else if (!interface_fits)
        say(self, STATUS_ERROR, "this FMU supports only %s", MODEL_EXCHANGE ? "Model Exchange" : "co-simulation");
    else if (!guid || strcmp(guid, MODEL_GUID) != 0)
        say(self, STATUS_ERROR, "the model description does not belong to this binary: expected %s", MODEL_GUID);
    else
        return self;
    free(self);
    return NULL;
}

static Status set_logging(Instance *self, bool on, size_t n, const char *const categories[])
{
    if (!self || (n && !categories))
        return null_argument(self);
    bool warnings = !n, errors = !n;
    for (size_t i = 0; i < n; ++i) {
        if (categories[i] && strcmp(categories[i], "logStatusWarning") == 0)
            warnings = true;
        else if (categories[i] && strcmp(categories[i], "logStatusError") == 0)
            errors = true;
        else
            return say(self, STATUS_ERROR, "the log categories are logStatusWarning and logStatusError");
    }
    self->logs_warnings = on ? warnings : self->logs_warnings && !warnings;
    self->logs_errors = on ? errors : self->logs_errors && !errors; /* then they go to stderr */
    return STATUS_OK;
}

static Status set_experiment(Instance *self, double time, bool has_stop, double stop)
{
    if (!allowed(self, IN(INSTANTIATED), "setting up the experiment"))
        return STATUS_ERROR;
    self->state.time = time;
    self->stop = has_stop ? stop : INFINITY;
    return STATUS_OK;
}

static Status move(Instance *self, unsigned from, Phase to, const char *call)
{
    if (!allowed(self, from, call))
        return STATUS_ERROR;
    self->state.phase = to;
    return STATUS_OK;
}

static Status exit_initialisation(Instance *self)
{
    if (move(self, IN(INITIALISING), MODEL_EXCHANGE ? AT_EVENT : STEPPING, "ending initialisation") != STATUS_OK)
        return STATUS_ERROR;
    self->state.at_start = self->state.awaits_event = MODEL_EXCHANGE;
    self->state.start_time = self->state.time;
    /* Some hosts abort their process if initialisation fails, so the first step fails instead. */
    if (!parameters_are_sound(&self->state.model))
        return say(self, STATUS_WARNING, "%s", self->state.model.problem);
    model_initialise(&self->state.model);
#if MODEL_EXCHANGE
    begin(&self->state);
#endif
    return STATUS_OK;
}

static Status terminate(Instance *self)
{
    return move(self, IN(STEPPING) | IN(AT_EVENT), TERMINATED, "termination");
}

#if MODEL_EXCHANGE
#include "exchange.h"
#define IF_EXCHANGE(status) (status)
#define IF_CO_SIMULATION(status) unsupported(c, __func__)
#else
#define IF_EXCHANGE(status) unsupported(c, __func__)
#define IF_CO_SIMULATION(status) (status)

static Status do_step(Instance *self, double time, double dt)
{
    if (!allowed(self, IN(STEPPING), "a step"))
        return STATUS_ERROR;
    Status status = check_inputs(self);
    if (status != STATUS_ERROR && !(dt >= 0.0 && dt <= DBL_MAX))
        status = say(self, STATUS_ERROR, SAY_BAD_STEP, isnan(dt) ? (double)NAN : dt);
    if (status == STATUS_ERROR) {
        self->state.phase = FAILED;
        return status;
    }
    if (dt > 0.0) {
        double given[N_INPUTS + 1];
        clip_inputs(&self->state.model, given);
        model_step(&self->state.model, dt);
        restore_inputs(&self->state.model, given);
    }
    self->state.time = time + dt;
    return warn_past_stop(self, time + dt) == STATUS_OK ? status : STATUS_WARNING;
}
#endif
