/* Model Exchange of a model that gives its derivative. Its mode is frozen between events. */

static double nominal_of(const Model *model) { return model->nominal > 0.0 ? model->nominal : 1.0; }

static void derive(Model *model, double time)
{
    (void)time;
    model_derive(model);
}

/* A host that sets states as plain values and watches no indicator raises no events. */
static void evaluate(Instance *self)
{
    if (self->state.phase == INITIALISING || self->eventless)
        model_choose(&self->state.model);
    model_derive(&self->state.model);
}

static void latch(Model *model) { (void)model; }

static void begin(State *state) { model_choose(&state->model); }

/* True if the states have changed. */
static bool update(State *state, double *next)
{
    Model *model = &state->model;
    double before = model->energy;
    model_settle(model);
    model_choose(model);
    *next = INFINITY;
    return model->energy != before;
}
