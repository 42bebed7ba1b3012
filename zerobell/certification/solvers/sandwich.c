/* zerobell.certification.solvers._compiled: tr(A_i X A_j Y) for symmetric X and Y, entry by entry of the A.
 * _sandwich.py has the plain twin. Every index is checked here, so no call from Python can leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* One number of each of four groups. */
enum { LANES = 4 };
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

/* A_j is the sum of weight * (E[row, column] + E[column, row]) over its terms, which are sorted by j. */
typedef struct {
    uint32_t moment, row, column;
    double weight;
} term;

typedef struct {
    double *hessians;
    const double *x, *y;
    const term *terms;
    size_t count, n, groups, first, height, width;
    bool summed;
} job;

#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target_clones("avx2", "default")))
#endif
static void add_groups(const job *at, size_t group, lanes *x, lanes *y, lanes *sums) {
    const size_t n = at->n, used = at->groups - group < LANES ? at->groups - group : LANES;
    const term *terms = at->terms, *end = terms + at->count;
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t k = 0; k < n * n; k++) {
            x[k][lane] = lane < used ? at->x[(group + lane) * n * n + k] : 0;
            y[k][lane] = lane < used ? at->y[(group + lane) * n * n + k] : 0;
        }
    for (const term *p = terms, *stop = terms; p < end && p->moment < at->first + at->height;) {
        const size_t j = p->moment, width = j < at->width ? j + 1 : at->width;
        if (j < at->first) {
            p++;
            continue;
        }
        while (stop < end && stop->moment < width)
            stop++;
        /* Each term has its own sum, so that no addition waits for the last. */
        const size_t count = (size_t)(stop - terms);
        memset(sums, 0, count * sizeof *sums);
        for (; p < end && p->moment == j; p++) {
            const lanes *xa = x + p->row * n, *xb = x + p->column * n;
            const lanes *ya = y + p->row * n, *yb = y + p->column * n;
            const double weight = p->weight;
            for (size_t q = 0; q < count; q++) {
                const size_t c = terms[q].row, d = terms[q].column;
                sums[q] += weight * ((xa[c] * yb[d] + xa[d] * yb[c]) + (xb[c] * ya[d] + xb[d] * ya[c]));
            }
        }
        for (size_t q = 0; q < count;) {
            const size_t i = terms[q].moment;
            lanes trace = {0};
            for (; q < count && terms[q].moment == i; q++)
                trace += terms[q].weight * sums[q];
            for (size_t lane = 0; lane < used; lane++) {
                const size_t hessian = at->summed ? 0 : group + lane;
                at->hessians[(hessian * at->height + j - at->first) * at->width + i] += trace[lane];
            }
        }
    }
}

static bool is_stack(const Py_buffer *stack) { return stack->ndim == 3 && stack->itemsize == sizeof(double); }

/* Fill in the job, and return whether its sizes and indices agree. */
static bool describe(job *at, const Py_buffer *hessians, const Py_buffer *x, const Py_buffer *y) {
    if (!is_stack(hessians) || !is_stack(x) || y->len != x->len || x->shape[1] != x->shape[2])
        return false;
    at->hessians = hessians->buf, at->x = x->buf, at->y = y->buf;
    at->groups = (size_t)x->shape[0], at->n = (size_t)x->shape[1];
    at->height = (size_t)hessians->shape[1], at->width = (size_t)hessians->shape[2];
    at->summed = hessians->shape[0] == 1;
    for (const term *p = at->terms; p < at->terms + at->count; p++)
        if (p->row >= at->n || p->column >= at->n || (p > at->terms && p->moment < p[-1].moment))
            return false;
    return at->summed || hessians->shape[0] == x->shape[0];
}

static PyObject *add_traces(PyObject *module, PyObject *arguments) {
    PyObject *arrays[3], *result = NULL;
    Py_buffer terms, stacks[3] = {{0}};
    unsigned first;
    if (!PyArg_ParseTuple(arguments, "OOOy*I", arrays, arrays + 1, arrays + 2, &terms, &first))
        return NULL;
    job at = {.terms = terms.buf, .count = (size_t)terms.len / sizeof(term), .first = first};
    int held = 0;
    while (held < 3 && !PyObject_GetBuffer(arrays[held], stacks + held, held ? PyBUF_ND : PyBUF_CONTIG))
        held++;
    if (held == 3 && !describe(&at, stacks, stacks + 1, stacks + 2)) {
        PyErr_SetString(PyExc_ValueError, "a size or an index is out of range");
    } else if (held == 3) {
        /* One more, so that the lanes can start where they straddle no cache line. */
        char *room = calloc(2 * at.n * at.n + at.count + 1, sizeof(lanes));
        if (room) {
            lanes *x = (lanes *)(room + -(uintptr_t)room % sizeof(lanes)), *y = x + at.n * at.n;
            Py_BEGIN_ALLOW_THREADS
            for (size_t group = 0; group < at.groups; group += LANES)
                add_groups(&at, group, x, y, y + at.n * at.n);
            Py_END_ALLOW_THREADS
        }
        result = room ? Py_NewRef(Py_None) : PyErr_NoMemory();
        free(room);
    }
    while (held--)
        PyBuffer_Release(stacks + held);
    PyBuffer_Release(&terms);
    return result;
}

static PyMethodDef functions[] = {{"add_traces", add_traces, METH_VARARGS, NULL}, {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&definition); }
