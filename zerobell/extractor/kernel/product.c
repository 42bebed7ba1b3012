/* From packed bits to words and back, around the schoolbook product or the FFT.
 *
 * Words hold their first bit in the most significant place, as the bytes do. Let source[j] be the source's
 * words from the last to the first, and seed[k] the seed's, from as far before `start` as the source is long.
 * Then sums[i] = sum over j of seed[i + j] * source[j] is two words long, and output word i is the upper
 * part of sums[i + 1] added to the lower part of sums[i].
 */
#include "system.h"

#include <string.h>

#include "kernel.h"

#define WORDS_A_TASK ((size_t)1 << 14)
#define POINTS_A_THREAD ((size_t)1 << 14)

const path *const paths[] = {
#ifdef __x86_64__
    &avx512_path,   &avx2_path, &pclmul_path,
#endif
#ifdef __AARCH64EL__
    &pmull_path,
#endif
    &portable_path, NULL};

#define BIG_ENDIAN_HOST (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

static inline uint64_t big_endian(uint64_t word) { return BIG_ENDIAN_HOST ? word : __builtin_bswap64(word); }

/* Return the 64 bits that start `shift` bits into these nine bytes. */
static inline uint64_t word_at(const uint8_t *bytes, int shift) {
    uint64_t word;
    memcpy(&word, bytes, 8);
    return big_endian(word) << shift | bytes[8] >> (8 - shift);
}

/* The same near the end of a string, after which it starts again if it is cyclic, and is 0 if not. */
static uint64_t word_at_end(const uint8_t *bytes, uint64_t length, uint64_t at, bool cyclic) {
    uint64_t word = 0;
    for (int bit = 63; bit >= 0 && at < length; bit--) {
        word |= (uint64_t)(bytes[at / 8] >> (7 - at % 8) & 1) << bit;
        if (++at == length && cyclic)
            at = 0;
    }
    return word;
}

/* An array of 64-bit words for a source of `terms` of them. For the FFT each is split in two. */
typedef struct {
    product job;
    size_t terms, count;
    bool split;
    void *words;
} packing;

static inline void put(packing p, size_t index, uint64_t word, bool swap_halves) {
    word = p.split && swap_halves ? word << 32 | word >> 32 : word;
    memcpy((uint64_t *)p.words + index, &word, 8);
}

static void read_seed(const void *job, size_t index, const team *worker) {
    const packing p = *(const packing *)job;
    uint64_t period = p.job.period, origin = p.job.start + period - 64 * (uint64_t)p.terms % period;
    for (size_t k = index * WORDS_A_TASK, end = MIN(k + WORDS_A_TASK, p.count); k < end;) {
        uint64_t at = (origin + 64 * (uint64_t)k) % period;
        if (at + 72 > period) {
            put(p, k++, word_at_end(p.job.seed, period, at, true), !BIG_ENDIAN_HOST);
            continue;
        }
        size_t stop = k + MIN(end - k, (period - at - 8) / 64);
        for (const uint8_t *bytes = p.job.seed + at / 8; k < stop; bytes += 8)
            put(p, k++, word_at(bytes, at % 8), !BIG_ENDIAN_HOST);
    }
}

static void read_source(const void *job, size_t index, const team *worker) {
    const packing p = *(const packing *)job;
    for (size_t j = index * WORDS_A_TASK, end = MIN(j + WORDS_A_TASK, p.count); j < end; j++) {
        uint64_t at = 64 * (uint64_t)j;
        uint64_t word = at + 72 > p.job.n ? word_at_end(p.job.source, p.job.n, at, false)
                                          : word_at(p.job.source + at / 8, 0);
        put(p, p.count - 1 - j, word, BIG_ENDIAN_HOST);
    }
}

/* Split sums are 63 bits in one word. Whole ones are `terms` low words and then as many high ones. */
static void write_output(const void *job, size_t index, const team *worker) {
    const packing p = *(const packing *)job;
    const uint64_t *sums = p.words;
    for (size_t i = index * WORDS_A_TASK; i < MIN((index + 1) * WORDS_A_TASK, p.count); i++) {
        uint64_t word = p.split ? sums[2 * i] << 33 ^ sums[2 * i + 1] << 1 ^ sums[2 * i + 2] >> 31
                                : (sums[i] ^ sums[p.terms + i + 1]) << 1 ^ sums[i + 1] >> 63;
        uint64_t left = p.job.m - 64 * (uint64_t)i;
        word = big_endian(left < 64 ? word & ~(UINT64_MAX >> left) : word);
        if (left < 64)
            memcpy(p.job.out + 8 * i, &word, divide_up(left, 8));
        else
            memcpy(p.job.out + 8 * i, &word, 8);
    }
}

static void pack(const team *workers, task *each, packing words) {
    spread(workers, divide_up(words.count, WORDS_A_TASK), each, &words);
}

static void *allocate(size_t count, size_t size) {
    size_t bytes;
    return __builtin_mul_overflow(count, size, &bytes) ? NULL : reserve(bytes);
}

static size_t words_for(uint64_t bits) { return (bits + 63) / 64; }

static bool by_schoolbook(const product *job, const path *loops) {
    size_t terms = 2 * divide_up(words_for(job->n), 2), sums = 8 * divide_up(words_for(job->m) + 1, 8);
    uint64_t *seed = allocate(2 * terms + 3 * sums, sizeof *seed);
    if (!seed)
        return false;
    uint64_t *source = seed + terms + sums, *low = source + terms;
    team alone = {.loops = loops, .threads = 1};
    pack(&alone, read_seed, (packing){*job, terms, terms + sums, false, seed});
    pack(&alone, read_source, (packing){*job, terms, terms, false, source});
    loops->schoolbook(low, low + sums, sums, seed, source, terms);
    pack(&alone, write_output, (packing){*job, sums, words_for(job->m), false, low});
    release(seed);
    return true;
}

static bool by_transform(const product *job, const path *loops, size_t threads) {
    size_t terms = divide_up(words_for(job->n), 4), sums = words_for(job->m) / 4 + 1, seeds = terms + sums;
    grid shape = grid_for(seeds);
    size_t points = shape.rows << shape.row_bits, batch = (size_t)1 << shape.batch_bits << shape.row_bits;
    team workers = {loops, MIN(threads, divide_up(points, POINTS_A_THREAD)), scratch_for(shape), NULL};

    /* The seed is done with before the source and its values take its place. */
    size_t shared = MAX(divide_up(seeds, 2), batch + divide_up(terms, 2));
    wide *weights = allocate(points + shared + workers.threads * workers.scratch_size, sizeof(wide));
    if (!weights)
        return false;
    wide *values = weights + points;
    narrow *seed = (narrow *)values, *source = (narrow *)(values + batch);
    workers.scratch = values + shared;

    pack(&workers, read_seed, (packing){*job, 4 * terms, 4 * seeds, true, seed});
    convert(&workers, seed, seeds, 1, WEIGH);
    weigh(&workers, shape, weights, seed, seeds);

    pack(&workers, read_source, (packing){*job, 4 * terms, 4 * terms, true, source});
    convert(&workers, source, terms, 1, EVALUATE);
    multiply_points(&workers, shape, weights, values, source, terms);

    combine(&workers, shape, weights, sums);
    convert(&workers, (narrow *)weights, sums, 2, COMBINE);
    pack(&workers, write_output, (packing){*job, 0, words_for(job->m), true, weights});
    release(weights);
    return true;
}

bool multiply(const product *job, const path *loops, size_t threads) {
    if (MIN(job->n, job->m) <= loops->schoolbook_bits)
        return by_schoolbook(job, loops);
    return by_transform(job, loops, threads);
}
