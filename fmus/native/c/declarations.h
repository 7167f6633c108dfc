/* What the generated model.h builds on. */
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#define MESSAGE_SIZE 320

typedef enum { KIND_REAL, KIND_INTEGER, KIND_BOOLEAN, KIND_NONE } Kind;
typedef enum { ROLE_REQUEST, ROLE_SIGNAL, ROLE_FIXED, ROLE_TUNABLE, ROLE_COMPUTED, ROLE_STATE } Role;

typedef struct {
    const char *name;
    Kind kind;
    Role role;
    size_t offset; /* into the Model */
    size_t count;  /* above 1 only for internal arrays */
    double start, low, high, nominal;
    const char *complaint; /* a printf format for a value out of range */
} Variable;

typedef struct {
    unsigned long layout;
    size_t values;
} Edition;

/* Python's min and max, which differ from fmin and fmax for NaN and the sign of zero. */
static inline double lesser(double a, double b) { return b < a ? b : a; }
static inline double greater(double a, double b) { return b > a ? b : a; }

/* Keeps the first problem found. NaN loses its sign, which Python does not print. */
static inline void require(char *problem, bool holds, const char *format, double a, double b)
{
    if (!holds && !problem[0])
        snprintf(problem, MESSAGE_SIZE, format, isnan(a) ? (double)NAN : a, b);
}
