/* The most utility under linear inequalities. _linear.py has the method and the plain twin. */
#include "compiled.h"
#include <math.h>

enum { MOST_COLUMNS = 20, MOST_ITERATIONS = 60 };

typedef struct {
    const double *weights, *rows, *bounds;
    double beta, aversion, tolerance, *t, *multipliers;
    size_t m, n;
} job;

static inline double dot(const double *a, const double *b, size_t n) {
    double sum = 0;
    for (size_t k = 0; k < n; k++)
        sum += a[k] * b[k];
    return sum;
}

static inline double greater(double a, double b) { return a > b ? a : b; }

/* Add amounts @ rows, times a sign, to a sum. */
static void add_rows(const job *at, double sign, const double *amounts, double *restrict sum) {
    for (size_t i = 0; i < at->m; i++)
        for (size_t k = 0; k < at->n; k++)
            sum[k] += sign * amounts[i] * at->rows[i * at->n + k];
}

/* Replace a lower triangle by its Cholesky factor, and return whether it has one. */
static bool factor(double a[][MOST_COLUMNS], size_t n) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++) {
            const double rest = a[i][j] - dot(a[i], a[j], j);
            if (i == j && !(rest > 0))
                return false;
            a[i][j] = i == j ? sqrt(rest) : rest / a[j][j];
        }
    return true;
}

static void substitute(double root[][MOST_COLUMNS], double *x, size_t n) {
    for (size_t i = 0; i < n; i++)
        x[i] = (x[i] - dot(root[i], x, i)) / root[i][i];
    for (size_t i = n; i--;) {
        x[i] /= root[i][i];
        for (size_t k = 0; k < i; k++)
            x[k] -= root[i][k] * x[i];
    }
}

static void solve(const job *at, double *room) {
    const size_t m = at->m, n = at->n;
    double *t = at->t, *multipliers = at->multipliers;
    double *slacks = room, *aims = room + m, *closing = room + 2 * m, *rising = room + 3 * m;
    for (size_t i = 0; i < m; i++)
        slacks[i] = at->bounds[i] - dot(at->rows + i * n, t, n);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        double prices[MOST_COLUMNS] = {0}, slope[MOST_COLUMNS], change[MOST_COLUMNS];
        double hessian[MOST_COLUMNS][MOST_COLUMNS] = {{0}}, miss = 0, forward = 0, back = 0;
        const double gap = dot(multipliers, slacks, m);
        add_rows(at, 1, multipliers, prices);
        for (size_t k = 0; k < n; k++) {
            slope[k] = at->weights[k] * pow(1 + at->beta * t[k], -1 - at->aversion);
            miss += fabs(prices[k] - slope[k]) * (1 + fabs(t[k]));
        }
        if (gap < at->tolerance && miss < at->tolerance)
            return;
        for (size_t i = 0; i < m; i++) {
            const double *row = at->rows + i * n, ratio = multipliers[i] / slacks[i];
            for (size_t j = 0; j < n; j++)
                for (size_t k = 0; k <= j; k++)
                    hessian[j][k] += ratio * row[j] * row[k];
            aims[i] = 0;
        }
        for (size_t k = 0; k < n; k++) {
            const double stiffness = (1 + at->aversion) * at->beta / (1 + at->beta * t[k]);
            hessian[k][k] += stiffness * greater(prices[k], 0.1 * slope[k]) + 1e-14 * hessian[k][k];
        }
        if (!factor(hessian, n))
            return;
        for (int pass = 0; pass < 2; pass++) {
            const double share = pass ? 0.95 : 1;
            for (size_t k = 0; k < n; k++)
                change[k] = slope[k];
            add_rows(at, -1, aims, change);
            substitute(hessian, change, n);
            double ahead = share, behind = share, hoped = 0;
            for (size_t k = 0; k < n; k++)
                ahead = greater(-at->beta * change[k] / (1 + at->beta * t[k]), ahead);
            for (size_t i = 0; i < m; i++) {
                closing[i] = dot(at->rows + i * n, change, n);
                rising[i] = aims[i] + multipliers[i] * (closing[i] / slacks[i] - 1);
                ahead = greater(closing[i] / slacks[i], ahead);
                behind = greater(-rising[i] / multipliers[i], behind);
            }
            forward = share / ahead, back = share / behind;
            for (size_t i = 0; i < m; i++)
                hoped += (slacks[i] - forward * closing[i]) * (multipliers[i] + back * rising[i]);
            const double centre = greater(gap * pow(greater(hoped / gap, 0), 3), 0.1 * at->tolerance) / m;
            for (size_t i = 0; i < m; i++)
                aims[i] = (centre + closing[i] * rising[i] * forward * back) / slacks[i];
        }
        for (size_t k = 0; k < n; k++)
            t[k] += forward * change[k];
        for (size_t i = 0; i < m; i++)
            slacks[i] -= forward * closing[i], multipliers[i] += back * rising[i];
    }
}

PyObject *follow_path(PyObject *module, PyObject *arguments) {
    enum { T, MULTIPLIERS, WEIGHTS, ROWS, BOUNDS, BUFFERS };
    Py_buffer b[BUFFERS];
    job at;
    if (!PyArg_ParseTuple(arguments, "w*w*y*y*y*ddd", b + T, b + MULTIPLIERS, b + WEIGHTS, b + ROWS, b + BOUNDS,
                          &at.beta, &at.aversion, &at.tolerance))
        return NULL;
    at.t = b[T].buf, at.multipliers = b[MULTIPLIERS].buf;
    at.weights = b[WEIGHTS].buf, at.rows = b[ROWS].buf, at.bounds = b[BOUNDS].buf;
    at.n = (size_t)b[T].len / sizeof(double), at.m = (size_t)b[BOUNDS].len / sizeof(double);
    PyObject *result = NULL;
    double *room = calloc(4 * at.m + 1, sizeof(double));
    if (at.n > MOST_COLUMNS || b[WEIGHTS].len != b[T].len || b[MULTIPLIERS].len != b[BOUNDS].len ||
        (size_t)b[ROWS].len != at.m * at.n * sizeof(double))
        PyErr_SetString(PyExc_ValueError, "the sizes do not agree");
    else if (!room)
        PyErr_NoMemory();
    else
        solve(&at, room), result = Py_NewRef(Py_None);
    free(room);
    for (int k = 0; k < BUFFERS; k++)
        PyBuffer_Release(b + k);
    return result;
}
