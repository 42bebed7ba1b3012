/* The functions of zerobell.certification.solvers._compiled. Each checks its sizes and indices, so no call
 * from Python can leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

PyObject *add_traces(PyObject *module, PyObject *arguments);
PyObject *eliminate(PyObject *module, PyObject *arguments);
PyObject *follow_path(PyObject *module, PyObject *arguments);

#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

enum { TILE = 8 };

/* Set the tile at `out`, whose rows lie `stride` apart, to the sum over k of u[k][top + a] v[k][left + b]. */
typedef void tile_product(double *out, size_t stride, double **u, size_t top, double **v, size_t left,
                          size_t count);
extern tile_product *set_tile;

static inline size_t whole_tiles(size_t n) { return (n + TILE - 1) / TILE * TILE; }

/* The first place in some room from which no vector straddles a cache line. It skips less than a TILE. */
static inline double *aligned(void *room) {
    return (double *)((char *)room + -(uintptr_t)room % (TILE * sizeof(double)));
}
