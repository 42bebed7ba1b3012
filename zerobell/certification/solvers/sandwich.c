/* tr(A_i X A_j Y) for i <= j, and symmetric X and Y. _sandwich.py has the method and the plain twin. */
#include "compiled.h"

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
    /* The working matrices, padded to whole tiles. */
    size_t side;
    double *x, *y, *ay, *product;
    /* The rows of X and of A_j Y where A_j is not empty, in turn; and the same with the two swapped. */
    double **u, **v;
} job;

FOR_EACH_PROCESSOR static void add_group(job at, size_t group) {
    const size_t n = at.n, side = at.side;
    for (size_t row = 0; row < n; row++) {
        memcpy(at.x + row * side, at.duals + (group * n + row) * n, n * sizeof(double));
        memcpy(at.y + row * side, at.inverses + (group * n + row) * n, n * sizeof(double));
    }
    /* The moments up to j fill only a corner. */
    size_t corner = 0;
    for (const term *first = at.terms, *stop = first, *end = first + at.count; first < end; first = stop) {
        const size_t j = first->moment;
        for (; stop < end && stop->moment == j; stop++)
            while (corner <= stop->row)
                corner += TILE;
        size_t height = 0;
        for (size_t entry = 0; entry < 2 * (size_t)(stop - first); entry++) {
            const term p = first[entry / 2];
            const size_t row = (entry % 2 ? p.row : p.column) * side;
            const double *y = at.y + (entry % 2 ? p.column : p.row) * side;
            double *ay = at.ay + row;
            size_t known = 0;
            while (known < height && at.v[known] != ay)
                known += 2;
            if (known < height) {
                for (size_t k = 0; k < corner; k++)
                    ay[k] += p.weight * y[k];
            } else {
                for (size_t k = 0; k < corner; k++)
                    ay[k] = p.weight * y[k];
                at.u[height] = at.v[height + 1] = at.x + row, at.v[height] = at.u[height + 1] = ay;
                height += 2;
            }
        }
        /* The lower triangle of X A_j Y plus its transpose. */
        for (size_t top = 0; top < corner; top += TILE)
            for (size_t left = 0; left <= top; left += TILE)
                set_tile(at.product + top * side + left, side, at.u, top, at.v, left, height);
        double *traces = at.hessians + (group * at.moments + j) * at.moments;
        for (const term *p = at.terms; p < stop;) {
            const size_t i = p->moment;
            double trace = 0;
            for (; p < stop && p->moment == i; p++)
                trace += p->weight * at.product[p->row * side + p->column];
            traces[i] += trace;
        }
    }
}

/* Return whether there was room to do the job. */
static bool add_all(job at) {
    at.side = whole_tiles(at.n);
    const size_t area = at.side * at.side;
    void *room = calloc(4 * area + 4 * at.n + TILE, sizeof(double));
    if (!room)
        return false;
    at.x = aligned(room), at.y = at.x + area, at.ay = at.y + area, at.product = at.ay + area;
    at.u = (double **)(at.product + area), at.v = at.u + 2 * at.n;
    for (size_t group = 0; group < at.groups; group++)
        add_group(at, group);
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
