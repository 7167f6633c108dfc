/* Model Exchange of a model that gives no derivative. The host integrates how far each input drifts,
   and at each event the model is stepped on the means. So nothing between two samples is lost. */

#define OVERDUE 1e-4 /* of the period: the indicator is for hosts that miss the time event */
#define ROUNDING 1e-12

static double nominal_of(Model *model, const Variable *state)
{
    (void)model;
    return state->nominal;
}

static double input_of(Model *model, int i)
{
    double value = *real_at(model, INPUT_ROWS[i]);
    return VARIABLES[INPUT_ROWS[i]].role == ROLE_REQUEST ? greater(value, 0.0) : value;
}

static void derive(Model *model, double time)
{
    for (int i = 0; i < N_INPUTS; ++i) {
        double weight = CARRIER[i] < 0 ? 1.0 : input_of(model, CARRIER[i]);
        *real_at(model, RATE_ROWS[i]) = weight * (input_of(model, i) - model->latched[i]) / model->sample_period;
    }
    model->to_sample = OVERDUE + (model->next_sample - time) / model->sample_period;
}

static void evaluate(Instance *self)
{
    if (self->state.phase == INITIALISING)
        begin(&self->state);
    derive(&self->state.model, self->state.time);
}

static void latch(Model *model)
{
    for (int i = 0; i < N_INPUTS; ++i)
        model->latched[i] = input_of(model, i);
}

static void begin(State *state)
{
    state->model.sampled_at = state->time;
    state->model.next_sample = state->time + state->model.sample_period;
    latch(&state->model);
}

/* Over the `seconds` since the last step. A flow that is 0 but for rounding carries nothing. */
static double mean_of(Model *model, int i, double seconds)
{
    const Variable *input = &VARIABLES[INPUT_ROWS[i]];
    double weight = CARRIER[i] < 0 ? 1.0 : mean_of(model, CARRIER[i], seconds);
    double drift = *real_at(model, STATE_ROWS[i]) * model->sample_period / seconds;
    double mean = model->latched[i] + (weight > 0.0 ? drift / weight : 0.0);
    if (input->role == ROLE_REQUEST && mean < ROUNDING * model->latched[i])
        return 0.0;
    return lesser(greater(mean, input->low), input->high);
}

static void step_on_means(Model *model, double seconds)
{
    double means[N_INPUTS + 1], given[N_INPUTS + 1];
    for (int i = 0; i < N_INPUTS; ++i)
        means[i] = mean_of(model, i, seconds);
    for (int i = 0; i < N_INPUTS; ++i) {
        given[i] = *real_at(model, INPUT_ROWS[i]);
        *real_at(model, INPUT_ROWS[i]) = means[i];
    }
    model_step(model, seconds);
    for (int i = 0; i < N_INPUTS; ++i)
        *real_at(model, INPUT_ROWS[i]) = given[i];
}

/* Step up to now, so that a second call within one event does nothing. True if the states have changed. */
static bool update(State *state, double *next)
{
    Model *model = &state->model;
    bool changed = false;
    if (state->time > model->sampled_at) {
        step_on_means(model, state->time - model->sampled_at);
        model->sampled_at = state->time;
    }
    for (int i = 0; i < N_STATES; ++i) {
        changed |= *real_at(model, STATE_ROWS[i]) != 0.0;
        *real_at(model, STATE_ROWS[i]) = 0.0;
    }
    latch(model);
    double late = (state->time - model->next_sample) / model->sample_period + 1e-6;
    if (late >= 0.0)
        model->next_sample += model->sample_period * (floor(late) + 1.0);
    *next = model->next_sample;
    return changed;
}
