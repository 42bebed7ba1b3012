/* zerobell.protocol.rounds.sampler._compiled: the engine's inner loops, in C with no system calls. _twins.py says what each does.
 * Every index is checked here, so no call from Python can leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define LENGTH(buffer, type) ((size_t)(buffer).len / sizeof(type))
#define RELEASE(...) release((Py_buffer *[]){__VA_ARGS__, NULL})

static void release(Py_buffer **buffers) {
    for (; *buffers; buffers++)
        PyBuffer_Release(*buffers);
}

static PyObject *out_of_range(void) {
    PyErr_SetString(PyExc_ValueError, "a size or an index is out of range");
    return NULL;
}

typedef struct {
    uint64_t *restrict values, *restrict bounds;
    size_t count;
    int precision, word_bits;
} lanes;

/* Words are big-endian, and go to the low lanes in order, one pass after another. */
static bool refill(lanes l, const uint8_t *restrict words, size_t count) {
    const uint64_t enough = (uint64_t)1 << (l.precision + l.word_bits);
    for (size_t used = 0, before = 0; used < count; before = used) {
        for (size_t i = 0; i < l.count && used < count; i++) {
            /* Whether a lane is low cannot be predicted, so this has no branch. */
            const uint64_t low = l.bounds[i] < enough, word = words[2 * used] << 8 | words[2 * used + 1];
            const int shift = l.word_bits & -(int)low;
            l.values[i] = l.values[i] << shift | (word & (0 - low));
            l.bounds[i] <<= shift;
            used += low;
        }
        if (used == before)
            return false;
    }
    return true;
}

static size_t words_wanted(lanes l) {
    size_t wanted = 0;
    for (int level = l.precision + l.word_bits; level > 0; level -= l.word_bits)
        for (size_t i = 0; i < l.count; i++)
            wanted += ((l.bounds[i] >> level) - 1) >> 63;
    return wanted;
}

static PyObject *split_lanes(PyObject *module, PyObject *arguments) {
    Py_buffer values, bounds, words, edges_buffer, guide_buffer, steps_buffer;
    int precision, word_bits, coarseness;
    if (!PyArg_ParseTuple(arguments, "w*w*y*y*y*w*iii", &values, &bounds, &words, &edges_buffer,
                          &guide_buffer, &steps_buffer, &precision, &word_bits, &coarseness))
        return NULL;
    const lanes l = {values.buf, bounds.buf, LENGTH(values, uint64_t), precision, word_bits};
    const uint64_t *restrict edges = edges_buffer.buf;
    const uint32_t *restrict guide = guide_buffer.buf;
    Py_ssize_t *restrict steps = steps_buffer.buf;
    const size_t entries = LENGTH(edges_buffer, uint64_t) - 1;
    bool valid = 0 <= coarseness && coarseness <= precision && precision <= 32 && 0 < word_bits &&
                 word_bits <= 16 && bounds.len == values.len && LENGTH(steps_buffer, Py_ssize_t) >= l.count &&
                 LENGTH(guide_buffer, uint32_t) == (uint64_t)1 << (precision - coarseness) &&
                 LENGTH(edges_buffer, uint64_t) > 1 && edges[entries] == (uint64_t)1 << precision &&
                 refill(l, words.buf, LENGTH(words, uint16_t));
    size_t drawn = 0, rare = 0;
    for (size_t i = 0; valid && i < l.count; i++) {
        const uint64_t ticket = l.values[i] & (((uint64_t)1 << precision) - 1);
        const uint64_t value = l.values[i] >> precision, bound = l.bounds[i] >> precision;
        size_t entry = guide[ticket >> coarseness];
        if (entry >= entries) {
            valid = false;
        } else if (value == bound) {
            l.values[i] = 0;
            l.bounds[i] = 1;
        } else {
            while (ticket >= edges[entry + 1])
                entry++;
            const uint64_t width = edges[entry + 1] - edges[entry];
            l.values[i] = value * width + (ticket - edges[entry]);
            l.bounds[i] = bound * width;
            steps[drawn++] = (Py_ssize_t)entry;
            rare += entry == entries - 1;
        }
    }
    const size_t wanted = valid ? words_wanted(l) : 0;
    RELEASE(&values, &bounds, &words, &edges_buffer, &guide_buffer, &steps_buffer);
    if (!valid)
        return out_of_range();
    return Py_BuildValue("nnn", (Py_ssize_t)drawn, (Py_ssize_t)rare, (Py_ssize_t)wanted);
}

enum { STRIDE = 2048 };

static uint64_t little_endian(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, 8);
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

/* One stride's ties are found in two steps: the groups of 8 that hold any, then the ties in those. */
static size_t rank_stride(const uint8_t *restrict draws, size_t count, const uint8_t limits[3],
                          uint8_t *restrict outputs, Py_ssize_t *restrict ties, size_t offset) {
    uint8_t tied[STRIDE + 8];
    const uint8_t first = limits[0], second = limits[1], third = limits[2];
    for (size_t i = 0; i < count; i++) {
        outputs[i] = (uint8_t)((draws[i] > first) + (draws[i] > second) + (draws[i] > third));
        tied[i] = (draws[i] == first) | (draws[i] == second) | (draws[i] == third);
    }
    memset(tied + count, 0, 8);
    uint16_t groups[STRIDE / 8];
    size_t marked = 0, found = 0;
    for (size_t i = 0; i < count; i += 8) {
        groups[marked] = (uint16_t)i;
        marked += little_endian(tied + i) != 0;
    }
    for (size_t g = 0; g < marked; g++)
        for (uint64_t left = little_endian(tied + groups[g]); left; left &= left - 1)
            ties[found++] = (Py_ssize_t)(offset + groups[g] + (size_t)__builtin_ctzll(left) / 8);
    return found;
}

static PyObject *rank_bytes(PyObject *module, PyObject *arguments) {
    Py_buffer draws, limits, outputs, ties;
    if (!PyArg_ParseTuple(arguments, "y*y*w*w*", &draws, &limits, &outputs, &ties))
        return NULL;
    const size_t count = LENGTH(draws, uint8_t);
    const bool valid = limits.len == 3 && outputs.len == draws.len && LENGTH(ties, Py_ssize_t) >= count;
    size_t found = 0;
    for (size_t done = 0; valid && done < count; done += STRIDE)
        found += rank_stride((uint8_t *)draws.buf + done, count - done < STRIDE ? count - done : STRIDE,
                             limits.buf, (uint8_t *)outputs.buf + done, (Py_ssize_t *)ties.buf + found, done);
    RELEASE(&draws, &limits, &outputs, &ties);
    return valid ? PyLong_FromSize_t(found) : out_of_range();
}

static PyObject *rank_words(PyObject *module, PyObject *arguments) {
    Py_buffer draws_buffer, settings_buffer, limits_buffer, outputs_buffer, places_buffer;
    if (!PyArg_ParseTuple(arguments, "y*y*y*w*y*", &draws_buffer, &settings_buffer, &limits_buffer,
                          &outputs_buffer, &places_buffer))
        return NULL;
    const uint64_t *restrict draws = draws_buffer.buf, *restrict limits = limits_buffer.buf;
    const uint8_t *restrict settings = settings_buffer.buf;
    const Py_ssize_t *restrict places = places_buffer.buf;
    uint8_t *restrict outputs = outputs_buffer.buf;
    const size_t count = LENGTH(draws_buffer, uint64_t), rounds = LENGTH(outputs_buffer, uint8_t);
    bool valid = LENGTH(settings_buffer, uint8_t) == count && LENGTH(places_buffer, Py_ssize_t) == count &&
                 LENGTH(limits_buffer, uint64_t) == 12;
    for (size_t i = 0; valid && i < count; i++)
        if ((valid = settings[i] < 4 && (size_t)places[i] < rounds)) {
            const uint64_t draw = draws[i], *own = limits + settings[i];
            outputs[places[i]] = (uint8_t)((draw >= own[0]) + (draw >= own[4]) + (draw >= own[8]));
        }
    RELEASE(&draws_buffer, &settings_buffer, &limits_buffer, &outputs_buffer, &places_buffer);
    return valid ? Py_NewRef(Py_None) : out_of_range();
}

static PyObject *count_bytes(PyObject *module, PyObject *arguments) {
    Py_buffer values_buffer, counts_buffer;
    if (!PyArg_ParseTuple(arguments, "y*w*", &values_buffer, &counts_buffer))
        return NULL;
    const uint8_t *values = values_buffer.buf;
    int64_t *counts = counts_buffer.buf;
    const size_t count = LENGTH(values_buffer, uint8_t);
    const bool valid = LENGTH(counts_buffer, int64_t) == 256;
    if (valid) {
        /* With several tables, a run of equal values does not wait on one counter. */
        int64_t tables[8][256 + 8] = {{0}};
        size_t i = 0;
        for (; i + 8 <= count; i += 8)
            for (size_t k = 0; k < 8; k++)
                tables[k][values[i + k]]++;
        for (; i < count; i++)
            tables[0][values[i]]++;
        for (size_t k = 0; k < 8; k++)
            for (size_t value = 0; value < 256; value++)
                counts[value] += tables[k][value];
    }
    RELEASE(&values_buffer, &counts_buffer);
    return valid ? Py_NewRef(Py_None) : out_of_range();
}

static PyObject *pack_pairs(PyObject *module, PyObject *arguments) {
    Py_buffer values_buffer, packed_buffer;
    if (!PyArg_ParseTuple(arguments, "y*w*", &values_buffer, &packed_buffer))
        return NULL;
    const uint8_t *restrict values = values_buffer.buf;
    uint8_t *restrict packed = packed_buffer.buf;
    const size_t count = LENGTH(packed_buffer, uint8_t);
    const bool valid = LENGTH(values_buffer, uint8_t) == 4 * count;
    if (valid)
        for (size_t i = 0; i < count; i++) {
            const uint8_t *four = values + 4 * i;
            packed[i] = (uint8_t)(four[0] << 6 | four[1] << 4 | four[2] << 2 | four[3]);
        }
    RELEASE(&values_buffer, &packed_buffer);
    return valid ? Py_NewRef(Py_None) : out_of_range();
}

typedef unsigned __int128 wide;

static uint64_t pcg64_output(wide state) {
    const uint64_t high = (uint64_t)(state >> 64), folded = high ^ (uint64_t)state, turn = high >> 58;
    return folded >> turn | folded << (-turn & 63);
}

static PyObject *pcg64_words(PyObject *module, PyObject *arguments) {
    Py_buffer generator_buffer, words_buffer;
    if (!PyArg_ParseTuple(arguments, "w*w*", &generator_buffer, &words_buffer))
        return NULL;
    uint64_t *restrict generator = generator_buffer.buf, *restrict words = words_buffer.buf;
    const size_t count = LENGTH(words_buffer, uint64_t);
    const bool valid = LENGTH(generator_buffer, uint64_t) == 4 && count % 2 == 0;
    if (valid) {
        const wide multiplier = (wide)0x2360ED051FC65DA4 << 64 | 0x4385DF649FCCF645;
        const wide increment = (wide)generator[2] << 64 | generator[3];
        wide state = (wide)generator[0] << 64 | generator[1];
        /* Odd and even words each leap two steps, so that neither waits for the other's product. */
        const wide leap = multiplier * multiplier, offset = increment * multiplier + increment;
        wide odd = state * multiplier + increment;
        for (size_t i = 0; i < count; i += 2) {
            state = state * leap + offset;
            words[i] = pcg64_output(odd);
            words[i + 1] = pcg64_output(state);
            odd = odd * leap + offset;
        }
        generator[0] = (uint64_t)(state >> 64);
        generator[1] = (uint64_t)state;
    }
    RELEASE(&generator_buffer, &words_buffer);
    return valid ? Py_NewRef(Py_None) : out_of_range();
}

static PyMethodDef functions[] = {{"split_lanes", split_lanes, METH_VARARGS, NULL},
                                  {"rank_bytes", rank_bytes, METH_VARARGS, NULL},
                                  {"rank_words", rank_words, METH_VARARGS, NULL},
                                  {"count_bytes", count_bytes, METH_VARARGS, NULL},
                                  {"pack_pairs", pack_pairs, METH_VARARGS, NULL},
                                  {"pcg64_words", pcg64_words, METH_VARARGS, NULL},
                                  {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&definition); }
