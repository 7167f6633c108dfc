/* Model Exchange: the host integrates, and tells us of events. STEPPING is Continuous-Time Mode.
   What differs for a model that gives no derivative is in sampled.h, or else in continuous.h. */

#define RUNNING (IN(STEPPING) | IN(AT_EVENT))
#define READABLE (RUNNING | IN(INITIALISING) | IN(TERMINATED) | IN(FAILED))

static double *real_at(Model *model, int row)
{
    return (double *)((char *)model + VARIABLES[row].offset);
}

#if SAMPLED
#include "sampled.h"
#else
#include "continuous.h"
#endif

/* Initialise anew, on parameters that came late. */
static Status restart(Instance *self)
{
    State *state = &self->state;
    if (!state->restarts)
        return STATUS_OK;
    if (!parameters_are_sound(&state->model))
        return say(self, STATUS_ERROR, "%s", state->model.problem);
    state->restarts = false;
    model_initialise(&state->model);
    begin(state);
    return STATUS_OK;
}

/* A solver may try any input, so one out of range counts as its bound until a step is accepted on it.
   A host that raises no events accepts no steps either, and is refused at once. */
static Status refresh_running(Instance *self)
{
    Model *model = &self->state.model;
    double given[N_INPUTS + 1];
    if (restart(self) != STATUS_OK || ((self->eventless || model->problem[0]) && check_inputs(self) == STATUS_ERROR))
        return STATUS_ERROR;
    clip_inputs(model, given);
    evaluate(self);
    restore_inputs(model, given);
    return STATUS_OK;
}

/* The host stands by its inputs. */
static Status accept_inputs(Instance *self)
{
    return refresh(self) != STATUS_OK || check_inputs(self) == STATUS_ERROR ? STATUS_ERROR : STATUS_OK;
}

static Status counted(const Instance *self, const void *values, size_t n, size_t expected)
{
    if (n && !values)
        return null_argument(self);
    if (n != expected)
        return say(self, STATUS_ERROR, "expected %u values, not %u", (unsigned)expected, (unsigned)n);
    return STATUS_OK;
}

static Status get_rows(Instance *self, const int *rows, size_t expected, double *values, size_t n, const char *call)
{
    if (!allowed(self, READABLE, call) || counted(self, values, n, expected) || refresh(self) != STATUS_OK)
        return STATUS_ERROR;
    for (size_t i = 0; i < n; ++i)
        values[i] = *real_at(&self->state.model, rows[i]);
    return STATUS_OK;
}

/* With a start time above 0, OpenModelica skips the first event, and asks for no derivative until
   there has been one. An indicator that turns as soon as time moves gives it that event. */
static bool first_event_is_overdue(const State *state)
{
    return state->awaits_event && state->phase == AT_EVENT && state->time > state->start_time;
}

static Status get_indicators(Instance *self, double *values, size_t n)
{
    Status status = get_rows(self, INDICATOR_ROWS, N_INDICATORS, values, n, "getting the event indicators");
    if (status == STATUS_OK) {
        if (n && first_event_is_overdue(&self->state))
            values[0] = -values[0];
        self->watches = true;
        self->eventless = false;
    }
    return status;
}

static Status get_nominals(Instance *self, double *values, size_t n)
{
    if (!self || counted(self, values, n, N_STATES) || restart(self))
        return STATUS_ERROR;
    for (size_t i = 0; i < n; ++i)
        values[i] = nominal_of(&self->state.model, &VARIABLES[STATE_ROWS[i]]);
    return STATUS_OK;
}

static Status set_time(Instance *self, double time)
{
    if (!allowed(self, RUNNING, "setting the time"))
        return STATUS_ERROR;
    if (restart(self) != STATUS_OK)
        return STATUS_ERROR;
    if (!(fabs(time) <= DBL_MAX))
        return say(self, STATUS_ERROR, "the time must be finite");
    self->state.at_start &= time == self->state.time;
    self->state.time = time;
    return STATUS_OK;
}

static Status set_states(Instance *self, const double *values, size_t n)
{
    if (!allowed(self, RUNNING, "setting the states") || counted(self, values, n, N_STATES) || restart(self))
        return STATUS_ERROR;
    for (size_t i = 0; i < n; ++i)
        *real_at(&self->state.model, STATE_ROWS[i]) = values[i];
    return STATUS_OK;
}

static Status enter_event_mode(Instance *self)
{
    if (!allowed(self, RUNNING, "entering event mode"))
        return STATUS_ERROR;
    self->state.phase = AT_EVENT;
    return STATUS_OK;
}

/* `next` is the time of the next time event, or infinity. */
static Status update_discrete_states(Instance *self, bool *states_changed, double *next)
{
    if (!allowed(self, IN(AT_EVENT), "updating the discrete states") || accept_inputs(self) != STATUS_OK)
        return STATUS_ERROR;
    *states_changed = update(&self->state, next) || first_event_is_overdue(&self->state);
    self->eventless = self->state.awaits_event = false;
    return warn_past_stop(self, self->state.time);
}

static Status enter_continuous_mode(Instance *self)
{
    if (!allowed(self, IN(AT_EVENT), "entering continuous-time mode") || accept_inputs(self) != STATUS_OK)
        return STATUS_ERROR;
    latch(&self->state.model);
    self->state.phase = STEPPING;
    self->state.awaits_event = false;
    return STATUS_OK;
}

static Status complete_step(Instance *self, FmiBoolean *event, FmiBoolean *stop)
{
    if (!event || !stop)
        return null_argument(self);
    *event = *stop = false;
    if (!allowed(self, IN(STEPPING), "completing a step") || accept_inputs(self) != STATUS_OK)
        return STATUS_ERROR;
    return warn_past_stop(self, self->state.time);
}

/* By differences within the present mode. A host's own would often be too small beside the energy. */
static Status differentiate(Instance *self, const unsigned *unknowns, size_t n, const unsigned *knowns, size_t m,
                            const double *seeds, double *values)
{
    if (!allowed(self, READABLE, "differentiating") || !known(self, KIND_REAL, unknowns, n, values)
        || !known(self, KIND_REAL, knowns, m, seeds) || refresh(self) != STATUS_OK)
        return STATUS_ERROR;
    for (size_t i = 0; i < n; ++i)
        values[i] = 0.0;
    for (size_t k = 0; k < m; ++k) {
        const Variable *variable = variable_at(knowns[k]);
        if (variable && variable->role != ROLE_STATE && variable->role != ROLE_REQUEST && variable->role != ROLE_SIGNAL)
            return say(self, STATUS_ERROR, "%s is neither a state nor an input", variable->name);
        if (!variable || seeds[k] == 0.0)
            continue;
        Model below = self->state.model, above = below;
        double value = load(&below, variable, 0);
        double step = 1e-6 * (variable->role == ROLE_STATE ? nominal_of(&below, variable) : greater(fabs(value), 10.0));
        double low = variable->role == ROLE_REQUEST && value >= 0.0 && value < step ? value : value - step;
        store(&below, variable, 0, low);
        store(&above, variable, 0, value + step);
        derive(&below, self->state.time);
        derive(&above, self->state.time);
        for (size_t i = 0; i < n; ++i) {
            const Variable *unknown = variable_at(unknowns[i]);
            if (unknown)
                values[i] += seeds[k] * (load(&above, unknown, 0) - load(&below, unknown, 0)) / (value + step - low);
        }
    }
    return STATUS_OK;
}
