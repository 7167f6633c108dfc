/* The life cycle of an instance, shared by all models and by FMI 2 and 3.
   There is no global state, and only creating an instance or a saved state allocates.
   Every function takes a null instance. A call that is refused changes nothing. */
#include <stdarg.h>
#include <string.h>

#include "model.h"

/* The values that FMI 2 and 3 both give them. */
typedef enum { STATUS_OK = 0, STATUS_WARNING = 1, STATUS_ERROR = 3 } Status;

typedef enum { INSTANTIATED, INITIALISING, STEPPING, TERMINATED, FAILED } Phase;
#define IN(phase) (1u << (phase))
#define SETTABLE (IN(INSTANTIATED) | IN(INITIALISING) | IN(STEPPING))

typedef struct {
    unsigned long layout; /* first, so that another model's state is recognised */
    double time;
    Phase phase;
    bool warned;
    Model model;
} State;

typedef void (*Callback)(void);

typedef struct {
    State state;
    Callback logger;
    void *environment;
    bool logging;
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
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (self->logger)
        call_logger(self, status, status == STATUS_ERROR ? "logStatusError" : "logStatusWarning", text);
    if (!self->logger || !self->logging) /* such hosts may drop the message */
        fprintf(stderr, "%s: %s\n", self->name, text);
    return status;
}

static Status unsupported(const Instance *self, const char *call)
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
        "after termination: reset the instance", "after a failed step: reset it or set a saved state"};
    if (self && phases & IN(self->state.phase))
        return true;
    if (self)
        say(self, STATUS_ERROR, "%s is not allowed %s", call, WHEN[self->state.phase]);
    return false;
}

/* Values. Each kind fits a double exactly. */

static double load(const Model *model, const Variable *variable, size_t index)
{
    const void *at = (const char *)model + variable->offset;
    if (variable->kind == KIND_REAL)
        return ((const double *)at)[index];
    return variable->kind == KIND_INTEGER ? *(const int *)at : *(const bool *)at;
}

static void store(Model *model, const Variable *variable, size_t index, double value)
{
    void *at = (char *)model + variable->offset;
    if (variable->kind == KIND_REAL)
        ((double *)at)[index] = value;
    else if (variable->kind == KIND_INTEGER)
        *(int *)at = fabs(value) <= 2147483647.0 ? (int)value : -2147483647 - 1;
    else
        *(bool *)at = value != 0.0;
}

static bool in_range(const Variable *variable, double value)
{
    return variable->low <= value && value <= variable->high;
}

static bool parameters_are_sound(Model *model)
{
    model->problem[0] = '\0';
    for (size_t i = 0; i < N_VARIABLES; ++i) {
        const Variable *variable = &VARIABLES[i];
        double value = load(model, variable, 0);
        if (variable->role == ROLE_FIXED || variable->role == ROLE_TUNABLE)
            require(model->problem, in_range(variable, value), variable->complaint, value, 0.0);
    }
    model_check(model);
    return !model->problem[0];
}

/* Null for time, which is none of the model's, and for a reference that does not exist. */
static const Variable *variable_at(unsigned reference)
{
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

static Status get_values(Instance *self, Kind kind, const unsigned *references, size_t n, void *values)
{
    if (!known(self, kind, references, n, values))
        return STATUS_ERROR;
    Model *model = &self->state.model;
    if (self->state.phase < STEPPING && parameters_are_sound(model))
        model_initialise(model); /* hosts may read outputs while they still set parameters */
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
        if (variable->role == ROLE_COMPUTED)
            return say(self, STATUS_ERROR, SAY_READ_ONLY, variable->name);
        bool fixed = variable->role == ROLE_FIXED && self->state.phase == STEPPING;
        if (fixed && host_value(kind, values, i) != load(model, variable, 0))
            return say(self, STATUS_ERROR, SAY_FIXED, variable->name);
    }
    for (size_t i = 0; i < n; ++i)
        store(model, variable_at(references[i]), 0, host_value(kind, values, i));
    return STATUS_OK;
}

/* Life cycle */

static Status reset(Instance *self)
{
    if (!self)
        return STATUS_ERROR;
    memset(&self->state, 0, sizeof self->state);
    self->state.layout = STATE_LAYOUT;
    for (size_t i = 0; i < N_VARIABLES; ++i)
        store(&self->state.model, &VARIABLES[i], 0, VARIABLES[i].start);
    return STATUS_OK;
}

static Instance *instantiate(const char *name, const char *guid, bool co_simulation, Callback logger,
                             void *environment, bool logging)
{
    const char *shown = name && name[0] ? name : MODEL_NAME;
    Instance *self = calloc(1, sizeof *self + strlen(shown) + 1);
    if (!self)
        return NULL;
    memcpy(self->name, shown, strlen(shown));
    self->logger = logger;
    self->environment = environment;
    self->logging = logging;
    reset(self);
    if (shown != name)
        say(self, STATUS_ERROR, "an instance needs a name");
    else if (!co_simulation)
        say(self, STATUS_ERROR, "this FMU supports only co-simulation");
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
    self->logging = on; /* there are only warnings and errors, and those are always said */
    return STATUS_OK;
}

static Status set_start_time(Instance *self, double time)
{
    if (!allowed(self, IN(INSTANTIATED), "setting up the experiment"))
        return STATUS_ERROR;
    self->state.time = time;
    return STATUS_OK;
}

static Status move(Instance *self, Phase from, Phase to, const char *call)
{
    if (!allowed(self, IN(from), call))
        return STATUS_ERROR;
    self->state.phase = to;
    return STATUS_OK;
}

static Status exit_initialisation(Instance *self)
{
    if (move(self, INITIALISING, STEPPING, "ending initialisation") != STATUS_OK)
        return STATUS_ERROR;
    /* Some hosts abort their process if initialisation fails, so the first step fails instead. */
    if (!parameters_are_sound(&self->state.model))
        return say(self, STATUS_WARNING, "%s", self->state.model.problem);
    model_initialise(&self->state.model);
    return STATUS_OK;
}

static Status fail_step(Instance *self, const char *format, double value)
{
    self->state.phase = FAILED;
    return say(self, STATUS_ERROR, format, isnan(value) ? (double)NAN : value);
}

static Status do_step(Instance *self, double time, double dt)
{
    if (!allowed(self, IN(STEPPING), "a step"))
        return STATUS_ERROR;
    State *state = &self->state;
    Status status = STATUS_OK;
    if (state->model.problem[0]) {
        state->phase = FAILED;
        return say(self, STATUS_ERROR, "%s", state->model.problem);
    }
    for (size_t i = 0; i < N_INPUTS; ++i) {
        const Variable *input = &VARIABLES[INPUT_ROWS[i]];
        double value = load(&state->model, input, 0);
        if (!in_range(input, value))
            return fail_step(self, input->complaint, value);
        if (value < 0.0 && input->role == ROLE_REQUEST && !state->warned) {
            state->warned = true;
            status = say(self, STATUS_WARNING, SAY_NEGATIVE_REQUEST, input->name, value);
        }
    }
    if (dt > 0.0 && dt <= DBL_MAX)
        model_step(&state->model, dt);
    else if (dt != 0.0)
        return fail_step(self, SAY_BAD_STEP, dt);
    state->time = time + dt;
    return status;
}
