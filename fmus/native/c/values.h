/* A model's values by their rows in VARIABLES. Each kind fits a double exactly. */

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
