/* Saved states and their bytes, which are those of the Python FMUs. Little-endian: "TFMU", format
   version (u32), layout checksum (u32), the values (f64 each), and the CRC-32 of all that (u32). */
#include <stdint.h>

#define HEADER_SIZE 12
#define SIZE_WITH(values) (HEADER_SIZE + 8 * (3 + (values)) + 4)
#define STATE_SIZE SIZE_WITH(N_VALUES)

static uint32_t crc32_of(const unsigned char *bytes, size_t n)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < n; ++i) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; ++bit)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    return ~crc;
}

static void put_bits(unsigned char **at, uint64_t bits, int size)
{
    for (int i = 0; i < size; ++i)
        *(*at)++ = (unsigned char)(bits >> 8 * i);
}

static uint64_t bits_at(const unsigned char *at, int size)
{
    uint64_t bits = 0;
    for (int i = 0; i < size; ++i)
        bits |= (uint64_t)at[i] << 8 * i;
    return bits;
}

static void put_double(unsigned char **at, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put_bits(at, bits, 8);
}

static double take_double(const unsigned char **at)
{
    uint64_t bits = bits_at(*at, 8);
    double value;
    memcpy(&value, &bits, sizeof value);
    *at += 8;
    return value;
}

static Status check_saved(const Instance *self, const State *saved)
{
    if (!self || !saved)
        return null_argument(self);
    return saved->layout == STATE_LAYOUT ? STATUS_OK : say(self, STATUS_ERROR, SAY_OTHER_MODEL);
}

/* Copies into *saved, which is allocated unless it holds an earlier state. */
static Status save(const Instance *self, const State *state, void **saved)
{
    if (*saved && check_saved(self, *saved) != STATUS_OK)
        return STATUS_ERROR;
    State *copy = *saved ? *saved : malloc(sizeof *copy);
    if (!copy)
        return say(self, STATUS_ERROR, "out of memory");
    *copy = *state;
    *saved = copy;
    return STATUS_OK;
}

static Status get_state(const Instance *self, void **saved)
{
    return self && saved ? save(self, &self->state, saved) : null_argument(self);
}

static Status set_state(Instance *self, const State *saved)
{
    if (check_saved(self, saved) != STATUS_OK)
        return STATUS_ERROR;
    self->state = *saved;
    return STATUS_OK;
}

static Status free_state(const Instance *self, void **saved)
{
    if (!self)
        return STATUS_ERROR;
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return STATUS_OK;
}

static Status serialized_size(const Instance *self, const State *saved, size_t *size)
{
    if (check_saved(self, size ? saved : NULL) != STATUS_OK)
        return STATUS_ERROR;
    *size = STATE_SIZE;
    return STATUS_OK;
}

static Status serialize(const Instance *self, const State *saved, unsigned char *bytes, size_t size)
{
    if (check_saved(self, bytes ? saved : NULL) != STATUS_OK)
        return STATUS_ERROR;
    if (size < STATE_SIZE)
        return say(self, STATUS_ERROR, "a state needs %d bytes", STATE_SIZE);
    unsigned char *at = bytes + 4;
    memcpy(bytes, "TFMU", 4);
    put_bits(&at, STATE_VERSION, 4);
    put_bits(&at, STATE_LAYOUT, 4);
    put_double(&at, saved->time);
    put_double(&at, saved->phase < STEPPING || saved->phase == AT_EVENT ? saved->phase : STEPPING);
    put_double(&at, saved->warned);
    for (size_t i = 0; i < N_VARIABLES; ++i)
        for (size_t k = 0; k < VARIABLES[i].count; ++k)
            put_double(&at, load(&saved->model, &VARIABLES[i], k));
    put_bits(&at, crc32_of(bytes, STATE_SIZE - 4), 4);
    return STATUS_OK;
}

static Status deserialize(const Instance *self, const unsigned char *bytes, size_t size, void **saved)
{
    if (!self || !bytes || !saved)
        return null_argument(self);
    if (memcmp(bytes, "TFMU", size < 4 ? size : 4) != 0)
        return say(self, STATUS_ERROR, SAY_FOREIGN);
    if (size < HEADER_SIZE)
        return say(self, STATUS_ERROR, SAY_DAMAGED);
    if (bits_at(bytes + 4, 4) != STATE_VERSION)
        return say(self, STATUS_ERROR, SAY_NEWER);
    size_t left = 0; /* values still to take; those that an earlier edition lacks get their defaults */
    for (size_t i = 0; i < N_EDITIONS; ++i)
        if (bits_at(bytes + 8, 4) == EDITIONS[i].layout)
            left = EDITIONS[i].values;
    if (!left)
        return say(self, STATUS_ERROR, SAY_OTHER_MODEL);
    if (size != SIZE_WITH(left) || bits_at(bytes + size - 4, 4) != crc32_of(bytes, size - 4))
        return say(self, STATUS_ERROR, SAY_DAMAGED);

    const unsigned char *at = bytes + HEADER_SIZE;
    State state;
    memset(&state, 0, sizeof state);
    state.layout = STATE_LAYOUT;
    state.time = take_double(&at);
    double phase = take_double(&at);
    state.phase = phase == INSTANTIATED ? INSTANTIATED : phase == INITIALISING ? INITIALISING : STEPPING;
    if (MODEL_EXCHANGE && phase == AT_EVENT)
        state.phase = AT_EVENT;
    state.warned = take_double(&at) != 0.0;
    for (size_t i = 0; i < N_VARIABLES; ++i)
        for (size_t k = 0; k < VARIABLES[i].count; ++k)
            store(&state.model, &VARIABLES[i], k, left ? (--left, take_double(&at)) : VARIABLES[i].start);
    parameters_are_sound(&state.model); /* if not, no step will run on them */
    *saved = NULL;                      /* an output only: hosts may leave it uninitialised */
    return save(self, &state, saved);
}
