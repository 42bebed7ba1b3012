/* The module, and the product of tiles in the widest vectors that the processor has. */
#include "compiled.h"

/* The sums of `tall` rows stay in registers. */
#define TILE_PRODUCT(name, lanes, tall)                                                                      \
    void name(double *out, size_t stride, double **u, size_t top, double **v, size_t left, size_t count) {   \
        typedef double vector __attribute__((vector_size(lanes * sizeof(double)), aligned(sizeof(double)))); \
        for (size_t first = 0; first < TILE; first += tall) {                                                \
            vector sums[tall][TILE / lanes] = {{{0}}};                                                       \
            for (size_t k = 0; k < count; k++)                                                               \
                for (size_t a = 0; a < tall; a++)                                                            \
                    for (size_t b = 0; b < TILE / lanes; b++)                                                \
                        sums[a][b] += u[k][top + first + a] * ((vector *)(v[k] + left))[b];                  \
            for (size_t a = 0; a < tall; a++)                                                                \
                for (size_t b = 0; b < TILE / lanes; b++)                                                    \
                    ((vector *)(out + (first + a) * stride))[b] = sums[a][b];                                \
        }                                                                                                    \
    }

static TILE_PRODUCT(in_pairs, 2, 2)
#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target("fma"))) static TILE_PRODUCT(in_fours, 4, 4)
__attribute__((target("avx512f"))) static TILE_PRODUCT(in_eights, 8, 8)
#define WIDEST                                                                                               \
    (__builtin_cpu_supports("avx512f") ? in_eights : __builtin_cpu_supports("fma") ? in_fours : in_pairs)
#else
#define WIDEST in_pairs
#endif

tile_product *set_tile;

static PyMethodDef functions[] = {{"add_traces", add_traces, METH_VARARGS, NULL},
                                  {"eliminate", eliminate, METH_VARARGS, NULL},
                                  {"follow_path", follow_path, METH_VARARGS, NULL},
                                  {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void) {
    set_tile = WIDEST;
    return PyModule_Create(&definition);
}
