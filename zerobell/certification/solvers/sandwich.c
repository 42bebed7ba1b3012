/* tr(A_i X A_j Y) for i <= j, and symmetric X and Y. _sandwich.py has the method and the plain twin. */
#include "compiled.h"
#include <stdint.h>
#include <stdlib.h>

/* Lanes hold one number of each of four groups. A tile's sums stay in registers. */
enum { LANES = 4, TILE = 3 };
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

/* A_j is the sum of weight * (E[row, column] + E[column, row]) over its terms, which are sorted by j.
 * No column is beyond its row. */
typedef struct {
    uint32_t moment, row, column;
    double weight;
} term;

typedef struct {
    double *hessians;
    const double *duals, *inverses;
    const term *terms;
    size_t count, n, groups, moments;
    /* The working matrices, padded to whole tiles, and the rows of A_j that are not empty. */
    size_t side, *rows, height;
    lanes *x, *y, *ay, *product;
} job;

/* Inlined, so that each processor's copy of add_groups has its own. */
#define STEP static inline __attribute__((always_inline))

/* Add weight * Y[from] to a row of A_j Y, as far as the corner. */
STEP void add_row(job *at, size_t row, size_t from, double weight, size_t corner) {
    lanes *to = at->ay + row * at->side;
    const lanes *y = at->y + from * at->side;
    size_t known = 0;
    while (known < at->height && at->rows[known] != row)
        known++;
    if (known == at->height) {
        at->rows[at->height++] = row;
        for (size_t k = 0; k < corner; k++)
            to[k] = weight * y[k];
    } else {
        for (size_t k = 0; k < corner; k++)
            to[k] += weight * y[k];
    }
}

/* Set one tile of X A_j Y plus its transpose. */
STEP void set_tile(const job *at, size_t top, size_t left) {
    lanes sums[TILE][TILE] = {{{0}}};
    for (size_t k = 0; k < 2 * at->height; k++) {
        const size_t start = at->rows[k / 2] * at->side;
        const lanes *u = (k % 2 ? at->x : at->ay) + start + top, *v = (k % 2 ? at->ay : at->x) + start + left;
        for (size_t a = 0; a < TILE; a++)
            for (size_t b = 0; b < TILE; b++)
                sums[a][b] += u[a] * v[b];
    }
    for (size_t a = 0; a < TILE; a++)
        for (size_t b = 0; b < TILE; b++)
            at->product[(top + a) * at->side + left + b] = sums[a][b];
}

#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target_clones("fma", "default")))
#endif
static void add_groups(job at, size_t group) {
    const size_t n = at.n, used = at.groups - group < LANES ? at.groups - group : LANES;
    for (size_t lane = 0; lane < used; lane++)
        for (size_t row = 0, k = (group + lane) * n * n; row < n; row++)
            for (size_t column = 0; column < n; column++, k++) {
                at.x[row * at.side + column][lane] = at.duals[k];
                at.y[row * at.side + column][lane] = at.inverses[k];
            }
    /* The moments up to j fill only a corner. */
    size_t corner = 0;
    for (const term *first = at.terms, *stop = first, *end = first + at.count; first < end; first = stop) {
        const size_t j = first->moment;
        for (; stop < end && stop->moment == j; stop++)
            while (corner <= stop->row)
                corner += TILE;
        at.height = 0;
        for (const term *p = first; p < stop; p++) {
            add_row(&at, p->row, p->column, p->weight, corner);
            add_row(&at, p->column, p->row, p->weight, corner);
        }
        for (size_t top = 0; top < corner; top += TILE)
            for (size_t left = 0; left <= top; left += TILE)
                set_tile(&at, top, left);
        for (const term *p = at.terms; p < stop;) {
            const size_t i = p->moment;
            lanes trace = {0};
            for (; p < stop && p->moment == i; p++)
                trace += p->weight * at.product[p->row * at.side + p->column];
            for (size_t lane = 0; lane < used; lane++)
                at.hessians[((group + lane) * at.moments + j) * at.moments + i] += trace[lane];
        }
    }
}

/* Return whether there was room to do the job. */
static bool add_all(job at) {
    at.side = (at.n + TILE - 1) / TILE * TILE;
    const size_t area = at.side * at.side;
    /* One more, so that the lanes can start where they straddle no cache line. */
    char *room = calloc(4 * area + at.n + 1, sizeof(lanes));
    if (!room)
        return false;
    at.x = (lanes *)(room + -(uintptr_t)room % sizeof(lanes));
    at.y = at.x + area, at.ay = at.y + area, at.product = at.ay + area;
    at.rows = (size_t *)(at.product + area);
    for (size_t group = 0; group < at.groups; group += LANES)
        add_groups(at, group);
    free(room);
    return true;
}

static bool are_squares(const Py_buffer *stack) {
    return stack->ndim == 3 && stack->itemsize == sizeof(double) && stack->shape[1] == stack->shape[2];
}

/* Fill in the job, and return whether its sizes and indices agree. */
static bool describe(job *at, const Py_buffer *hessians, const Py_buffer *x, const Py_buffer *y) {
    if (!are_squares(hessians) || !are_squares(x) || y->len != x->len || hessians->shape[0] != x->shape[0])
        return false;
    at->hessians = hessians->buf, at->duals = x->buf, at->inverses = y->buf;
    at->groups = (size_t)x->shape[0], at->n = (size_t)x->shape[1], at->moments = (size_t)hessians->shape[1];
    for (const term *p = at->terms; p < at->terms + at->count; p++)
        if (p->row >= at->n || p->column > p->row || p->moment >= at->moments ||
            (p > at->terms && p->moment < p[-1].moment))
            return false;
    return true;
}

PyObject *add_traces(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer terms, stacks[3] = {{0}};
    if (!PyArg_ParseTuple(arguments, "OOOy*", arrays, arrays + 1, arrays + 2, &terms))
        return NULL;
    job at = {.terms = terms.buf, .count = (size_t)terms.len / sizeof(term)};
    int held = 0;
    while (held < 3 && !PyObject_GetBuffer(arrays[held], stacks + held, held ? PyBUF_ND : PyBUF_CONTIG))
        held++;
    if (held == 3 && !describe(&at, stacks, stacks + 1, stacks + 2)) {
        PyErr_SetString(PyExc_ValueError, "a size or an index is out of range");
    } else if (held == 3) {
        bool done;
        Py_BEGIN_ALLOW_THREADS
        done = add_all(at);
        Py_END_ALLOW_THREADS
        result = done ? Py_NewRef(Py_None) : PyErr_NoMemory();
    }
    while (held--)
        PyBuffer_Release(stacks + held);
    PyBuffer_Release(&terms);
    return result;
}
