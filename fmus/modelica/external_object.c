/* The model as a Modelica external object. PARAMETERS and RESULTS hold value references. */
#include "ModelicaUtilities.h"

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

typedef struct {
    Model model;
    bool has_stepped;
    double time;
    char name[200];
} Store;

static void take_parameters(Model *model, const double *values)
{
    for (size_t i = 0; i < COUNT(PARAMETERS); ++i)
        store(model, &VARIABLES[ROW_OF_REFERENCE[PARAMETERS[i]]], 0, values[i]);
}

static void give_results(const Model *model, double *values)
{
    for (size_t i = 0; i < COUNT(RESULTS); ++i)
        values[i] = load(model, &VARIABLES[ROW_OF_REFERENCE[RESULTS[i]]], 0);
}

static void take_inputs(Model *model, const char *name, const double *values)
{
    for (int i = 0; i < N_INPUTS; ++i) {
        const Variable *input = &VARIABLES[INPUT_ROWS[i]];
        if (!in_range(input, values[i])) {
            snprintf(model->problem, MESSAGE_SIZE, input->complaint, values[i]);
            ModelicaFormatError("%s: %s", name, model->problem);
        }
        store(model, input, 0, values[i]);
    }
}

void *external_create(const char *name, const double *parameters)
{
    Store made = {0};
    snprintf(made.name, sizeof made.name, "%s", name);
    for (size_t i = 0; i < N_VARIABLES; ++i)
        store(&made.model, &VARIABLES[i], 0, VARIABLES[i].start);
    take_parameters(&made.model, parameters);
    if (!parameters_are_sound(&made.model))
        ModelicaFormatError("%s: %s", name, made.model.problem);
    model_initialise(&made.model);
    Store *kept = (Store *)malloc(sizeof made);
    if (!kept)
        ModelicaError("out of memory");
    *kept = made;
    return kept;
}

void external_free(void *object) { free(object); }

void external_read(void *object, double *results) { give_results(&((Store *)object)->model, results); }

/* Steps up to `until`, so that a second call within one event does nothing. */
void external_advance(void *object, double since, double until, const double *parameters, const double *inputs,
                      double *results)
{
    Store *self = (Store *)object;
    if (until > since && !(self->has_stepped && until <= self->time)) {
        take_parameters(&self->model, parameters);
        take_inputs(&self->model, self->name, inputs);
        model_step(&self->model, until - since);
        self->has_stepped = true;
        self->time = until;
    }
    give_results(&self->model, results);
}

/* What a step would give. The store stays as it is. */
void external_foresee(void *object, double seconds, const double *parameters, const double *inputs, double *results)
{
    Store *self = (Store *)object;
    Model copy = self->model;
    take_parameters(&copy, parameters);
    take_inputs(&copy, self->name, inputs);
    model_step(&copy, seconds);
    give_results(&copy, results);
}
