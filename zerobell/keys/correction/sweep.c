/* zerobell.keys.correction._compiled: one sweep of belief propagation. _decoder.py has its NumPy twin, which says
 * what it does. Every index is checked here, so no call from Python can leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define LANES 64
#define EACH_LANE for (int l = 0; l < LANES; l++)
#define SIGN 0x80000000u

#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

typedef float row[LANES];
/* Rows are moved eight lanes at a time: left to itself, the compiler copies them with a slow string instruction. */
typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));
#define EACH_EIGHT for (int l = 0; l < LANES; l += 8)
#define EIGHT(floats) (*(eight *)((floats) + l))
typedef union {
    float value;
    uint32_t bits;
} word;

static inline uint32_t bits_of(float value) { return (word){.value = value}.bits; }
static inline float float_of(uint32_t bits) { return (word){.bits = bits}.value; }

/* Positive floats are ordered as their bits are, and a comparison of integers leaves no branch in a loop. */
static inline float at_least(float x, float floor) {
    const int32_t own = (int32_t)bits_of(x), least = (int32_t)bits_of(floor);
    return float_of((uint32_t)(own > least ? own : least));
}

static inline float at_most(float x, float cap) {
    const uint32_t own = bits_of(x), most = bits_of(cap);
    return float_of(own < most ? own : most);
}

/* 2^-x for x from 0 up, and log2 x, each to about four places. libm's would not be vectorised. */
static inline float half_to(float x) {
    x = at_most(x, 30);
    const int32_t whole = (int32_t)x;
    const float f = x - (float)whole;
    return float_of(bits_of(1 + f * (-0.69183f + f * (0.23182f - f * 0.03999f))) - ((uint32_t)whole << 23));
}

static inline float log_two(float x) {
    const float f = float_of((bits_of(x) & 0x7fffff) | 0x3f800000) - 1;
    return (float)((int32_t)(bits_of(x) >> 23) - 127) +
           f * (1.43807f + f * (-0.67467f + f * (0.31821f - f * 0.08161f)));
}

FOR_EACH_PROCESSOR static double sweep_checks(row *restrict beliefs, row *restrict messages, row *restrict soft,
                                              const int64_t *columns, const uint8_t *shifts, const int64_t *ends,
                                              const uint64_t *parities, size_t checks) {
    double agreement = 0;
    float twice[2 * LANES];
    for (size_t check = 0, start = 0; check < checks; start = (size_t)ends[check++]) {
        const size_t end = (size_t)ends[check];
        row product;
        uint32_t sign[LANES];
        EACH_LANE product[l] = 1, sign[l] = (uint32_t)(parities[check] >> l) << 31;
        for (size_t edge = start; edge < end; edge++) {
            if (edge + 6 < (size_t)ends[checks - 1])
                for (int l = 0; l < LANES; l += 16)
                    __builtin_prefetch(beliefs[columns[edge + 6]] + l);
            const float *turned = twice + shifts[edge] % LANES;
            EACH_EIGHT EIGHT(twice) = EIGHT(twice + LANES) = EIGHT(beliefs[columns[edge]]);
            EACH_LANE {
                const float others = turned[l] - messages[edge][l], odds = half_to(fabsf(others));
                const float size = at_least((1 - odds) / (1 + odds), 1e-5f);
                soft[edge - start][l] = float_of(bits_of(size) | (bits_of(others) & SIGN));
                product[l] = at_least(product[l] * size, 1e-25f);
                sign[l] ^= bits_of(others) & SIGN;
            }
        }
        for (size_t edge = start; edge < end; edge++) {
            EACH_LANE {
                const float own = soft[edge - start][l], size = fabsf(own);
                const float odds = (size + product[l]) / at_least(size - product[l], 1e-7f * size);
                const float message = float_of(bits_of(log_two(odds)) ^ sign[l] ^ (bits_of(own) & SIGN));
                twice[l] = twice[l + LANES] = message - messages[edge][l];
                messages[edge][l] = message;
            }
            EACH_EIGHT EIGHT(beliefs[columns[edge]]) += EIGHT(twice + LANES - shifts[edge] % LANES);
        }
        EACH_LANE agreement += product[l];
    }
    return agreement / (double)(checks * LANES);
}

static PyObject *sweep(PyObject *module, PyObject *arguments) {
    Py_buffer beliefs, messages, columns, shifts, ends, parities;
    if (!PyArg_ParseTuple(arguments, "w*w*y*y*y*y*", &beliefs, &messages, &columns, &shifts, &ends, &parities))
        return NULL;
    const size_t edges = (size_t)shifts.len, checks = (size_t)ends.len / 8;
    const int64_t *column = columns.buf, *end = ends.buf;
    bool valid = checks && (size_t)messages.len == edges * sizeof(row) && (size_t)columns.len == 8 * edges &&
                 parities.len == ends.len;
    for (size_t edge = 0; valid && edge < edges; edge++)
        valid = (uint64_t)column[edge] < (size_t)beliefs.len / sizeof(row);
    int64_t widest = 0;
    for (size_t check = 0; valid && check < checks; check++) {
        const int64_t start = check ? end[check - 1] : 0;
        valid = start < end[check] && (uint64_t)end[check] <= edges;
        widest = valid && end[check] - start > widest ? end[check] - start : widest;
    }
    row *soft = valid ? PyMem_Malloc((size_t)widest * sizeof(row)) : NULL;
    double agreement = 0;
    if (soft) {
        PyThreadState *state = PyEval_SaveThread();
        agreement = sweep_checks(beliefs.buf, messages.buf, soft, column, shifts.buf, end, parities.buf, checks);
        PyEval_RestoreThread(state);
    }
    PyObject *answer = soft    ? PyFloat_FromDouble(agreement)
                       : valid ? PyErr_NoMemory()
                               : PyErr_Format(PyExc_ValueError, "a size or an index is out of range");
    PyMem_Free(soft);
    for (Py_buffer **held = (Py_buffer *[]){&beliefs, &messages, &columns, &shifts, &ends, &parities, NULL}; *held; held++)
        PyBuffer_Release(*held);
    return answer;
}

static PyMethodDef functions[] = {{"sweep", sweep, METH_VARARGS, NULL}, {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&definition); }
