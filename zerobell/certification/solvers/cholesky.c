/* Row operations that take [A | B | 1] to [L^T | L^-1 B | L^-1]. _cholesky.py has the plain twin. */
#include "compiled.h"
#include <math.h>

/* The three parts are padded to whole tiles. B starts at column `side`, and the 1 at column `last`. */
typedef struct {
    size_t n, k, side, last, width;
    double ridge, **rows;
} job;

/* Return whether A is positive. Left of the diagonal, A's part means nothing. */
FOR_EACH_PROCESSOR static bool reduce(job at) {
    for (size_t top = 0; top < at.n; top += TILE) {
        const size_t end = at.last + top + TILE;
        for (size_t left = top; left < at.last + top; left += TILE) {
            const size_t empty = left > at.last ? left - at.last : 0;
            double tile[TILE][TILE];
            set_tile(tile[0], TILE, at.rows + empty, top, at.rows + empty, left, top - empty);
            for (size_t a = 0; a < TILE; a++)
                for (size_t b = 0; b < TILE; b++)
                    at.rows[top + a][left + b] -= tile[a][b];
        }
        for (size_t i = top; i < top + TILE && i < at.n; i++) {
            double *restrict row = at.rows[i];
            for (size_t above = top; above < i; above++)
                for (size_t j = top; j < end; j++)
                    row[j] -= at.rows[above][i] * at.rows[above][j];
            if (!(row[i] > 0))
                return false;
            const double scale = 1 / sqrt(row[i]);
            for (size_t j = top; j < end; j++)
                row[j] *= scale;
        }
    }
    return true;
}

static bool eliminate_one(job at, const double *matrix, double *root, double *coupling) {
    const size_t n = at.n, k = at.k;
    for (size_t i = 0; i < at.side; i++)
        memset(at.rows[i], 0, at.width * sizeof(double));
    for (size_t i = 0; i < n; i++) {
        const double *given = matrix + (k + i) * (k + n);
        memcpy(at.rows[i] + at.side, given, k * sizeof(double));
        for (size_t j = 0; j <= i; j++)
            at.rows[j][i] = given[k + j];
        at.rows[i][i] *= 1 + at.ridge, at.rows[i][at.last + i] = 1;
    }
    if (!reduce(at))
        return false;
    for (size_t i = 0; i < n; i++) {
        memcpy(root + i * n, at.rows[i] + at.last, n * sizeof(double));
        memcpy(coupling + i * k, at.rows[i] + at.side, k * sizeof(double));
    }
    return true;
}

PyObject *eliminate(PyObject *module, PyObject *arguments) {
    Py_buffer matrices, roots, couplings;
    int groups, n, k;
    double ridge;
    if (!PyArg_ParseTuple(arguments, "y*w*w*iiid", &matrices, &roots, &couplings, &groups, &n, &k, &ridge))
        return NULL;
    job at = {.n = (size_t)n, .k = (size_t)k, .side = whole_tiles((size_t)n), .ridge = ridge};
    at.last = at.side + whole_tiles(at.k), at.width = at.last + at.side;
    const double unit = (double)groups * sizeof(double), all = (double)n + k;
    PyObject *result = NULL;
    void *room = NULL;
    if (groups < 0 || n < 0 || k < 0 || all > 1e4 || matrices.len != unit * all * all ||
        roots.len != unit * n * n || couplings.len != unit * n * k) {
        PyErr_SetString(PyExc_ValueError, "the sizes do not agree");
    } else if (!(room = malloc((at.side * (at.width + 1) + TILE) * sizeof(double)))) {
        PyErr_NoMemory();
    } else {
        bool positive = true;
        Py_BEGIN_ALLOW_THREADS
        at.rows = (double **)(aligned(room) + at.side * at.width);
        for (size_t i = 0; i < at.side; i++)
            at.rows[i] = aligned(room) + i * at.width;
        for (size_t g = 0; positive && g < (size_t)groups; g++)
            positive = eliminate_one(at, (double *)matrices.buf + g * (n + k) * (n + k),
                                     (double *)roots.buf + g * n * n, (double *)couplings.buf + g * n * k);
        Py_END_ALLOW_THREADS
        result = PyBool_FromLong(positive);
    }
    free(room);
    PyBuffer_Release(&matrices), PyBuffer_Release(&roots), PyBuffer_Release(&couplings);
    return result;
}
