/* Model Exchange of a model that gives its derivative. Its mode is frozen between events. */

static double nominal_of(Model *model, const Variable *state)
{
    double scale = model_state_scale(model);
    return scale > 0.0 ? scale : state->nominal;
}

static void derive(Model *model, double time)
{
    (void)time;
    model_derive(model);
    derive_totals(model);
}

/* A host that sets states as plain values and watches no indicator raises no events. */
static void evaluate(Instance *self)
{
    if (self->state.phase == INITIALISING || self->eventless)
        model_choose(&self->state.model);
    derive(&self->state.model, self->state.time);
}

static void latch(Model *model) { (void)model; }

static void begin(State *state) { model_choose(&state->model); }

/* True if the states have changed. */
static bool update(State *state, double *next)
{
    Model *model = &state->model;
    Model before = *model;
    bool changed = false;
    model_settle(model);
    model_choose(model);
    for (int i = 0; i < N_STATES; ++i)
        changed |= *real_at(model, STATE_ROWS[i]) != *real_at(&before, STATE_ROWS[i]);
    *next = INFINITY;
    return changed;
}
