/* Model Exchange: the host integrates, and tells us of events. STEPPING is Continuous-Time Mode.
   A model with no derivative has no states, and is stepped at each event instead. */

#define RUNNING (IN(STEPPING) | IN(AT_EVENT))
#define READABLE (RUNNING | IN(INITIALISING) | IN(TERMINATED) | IN(FAILED))

static double *real_at(Model *model, int row)
{
    return (double *)((char *)model + VARIABLES[row].offset);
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

static Status set_time(Instance *self, double time)
{
    if (!allowed(self, RUNNING, "setting the time"))
        return STATUS_ERROR;
    if (!(fabs(time) <= DBL_MAX))
        return say(self, STATUS_ERROR, "the time must be finite");
    self->state.time = time;
    return STATUS_OK;
}

static Status set_states(Instance *self, const double *values, size_t n)
{
    if (!allowed(self, RUNNING, "setting the states") || counted(self, values, n, N_STATES))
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

#if SAMPLED

static void evaluate(Instance *self) { (void)self; }

static Status get_nominals(Instance *self, double *values, size_t n)
{
    return self ? counted(self, values, n, 0) : STATUS_ERROR;
}

static void swap_inputs(Model *model)
{
    for (int i = 0; i < N_INPUTS; ++i) {
        double *input = real_at(model, INPUT_ROWS[i]), newer = *input;
        *input = model->latched[i];
        model->latched[i] = newer;
    }
}

static void latch(Model *model)
{
    for (size_t i = 0; i < N_INPUTS; ++i)
        model->latched[i] = *real_at(model, INPUT_ROWS[i]);
}

static void begin(State *state)
{
    state->model.sampled_at = state->model.next_sample = state->time;
    latch(&state->model);
}

/* Step up to now on the inputs of the last event, so that one which jumps now is met exactly. */
static bool update(State *state, double *next)
{
    Model *model = &state->model;
    if (state->time > model->sampled_at) {
        swap_inputs(model);
        model_step(model, state->time - model->sampled_at);
        swap_inputs(model);
        model->sampled_at = state->time;
    }
    latch(model);
    double late = (state->time - model->next_sample) / model->sample_period + 1e-6;
    if (late >= 0.0)
        model->next_sample += model->sample_period * (floor(late) + 1.0);
    *next = model->next_sample;
    return false;
}

#else

/* A host that sets states as plain values raises no events, so its mode is never frozen. */
static void evaluate(Instance *self)
{
    if (self->state.phase == INITIALISING || self->eventless)
        model_choose(&self->state.model);
    model_derive(&self->state.model);
}

static Status get_nominals(Instance *self, double *values, size_t n)
{
    if (!self || counted(self, values, n, N_STATES))
        return STATUS_ERROR;
    for (size_t i = 0; i < n; ++i)
        values[i] = self->state.model.nominal > 0.0 ? self->state.model.nominal : 1.0;
    return STATUS_OK;
}

static void latch(Model *model) { (void)model; }

static void begin(State *state) { model_choose(&state->model); }

static bool update(State *state, double *next)
{
    Model *model = &state->model;
    double before = model->energy;
    model_settle(model);
    model_choose(model);
    *next = INFINITY;
    return model->energy != before;
}

#endif

/* `next` is the time of the next time event, or infinity. */
static Status update_discrete_states(Instance *self, bool *states_changed, double *next)
{
    if (!allowed(self, IN(AT_EVENT), "updating the discrete states") || refresh(self) != STATUS_OK)
        return STATUS_ERROR;
    *states_changed = update(&self->state, next);
    self->eventless = false;
    return warn_past_stop(self, self->state.time);
}

static Status enter_continuous_mode(Instance *self)
{
    if (!allowed(self, IN(AT_EVENT), "entering continuous-time mode") || refresh(self) != STATUS_OK)
        return STATUS_ERROR;
    latch(&self->state.model);
    self->state.phase = STEPPING;
    return STATUS_OK;
}

static Status complete_step(Instance *self, FmiBoolean *event, FmiBoolean *stop)
{
    if (!event || !stop)
        return null_argument(self);
    *event = *stop = false;
    return allowed(self, IN(STEPPING), "completing a step") ? warn_past_stop(self, self->state.time) : STATUS_ERROR;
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
#if !SAMPLED
        if (!variable || seeds[k] == 0.0)
            continue;
        Model below = self->state.model, above = below;
        double value = load(&below, variable, 0);
        double step = 1e-6 * (variable->role == ROLE_STATE ? below.nominal : greater(fabs(value), 10.0));
        double low = variable->role == ROLE_REQUEST && value >= 0.0 && value < step ? value : value - step;
        store(&below, variable, 0, low);
        store(&above, variable, 0, value + step);
        model_derive(&below);
        model_derive(&above);
        for (size_t i = 0; i < n; ++i) {
            const Variable *unknown = variable_at(unknowns[i]);
            if (unknown)
                values[i] += seeds[k] * (load(&above, unknown, 0) - load(&below, unknown, 0)) / (value + step - low);
        }
#endif
    }
    return STATUS_OK;
}
