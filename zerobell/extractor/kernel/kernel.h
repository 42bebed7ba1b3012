/* A Toeplitz matrix times a vector over GF(2), which is the middle of a product in GF(2)[x].
 *
 *   module.c      the Python function
 *   product.c     bits in and out, and the choice between the schoolbook product and the FFT
 *   basis.c       monomials to the Lin-Chung-Han basis, by additions alone
 *   grid.c        the FFT laid out for caches and threads
 *   transform.c   the truncated additive FFT over GF(2^64)
 *   loops.h       every inner loop, which each path_*.c compiles for its instruction set
 *   threads.c     a parallel loop
 *   system.h      memory and threads, on Windows or POSIX
 */
#ifndef ZEROBELL_KERNEL_H
#define ZEROBELL_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

static inline size_t divide_up(size_t count, size_t size) { return (count + size - 1) / size; }

static inline int log2_up(size_t count) {
    int bits = 0;
    while ((size_t)1 << bits < count)
        bits++;
    return bits;
}

/* A coefficient of the FFT: 256 bits of a string in eight words, so that every loop works on whole vectors.
 * The words start 32 bits wide, because the product of two then fits a word of GF(2^64) unreduced. */
typedef uint32_t narrow __attribute__((vector_size(32), may_alias));
typedef struct {
    uint64_t word[8];
} wide;

/* With V the map from a polynomial's coefficients to its values, the middle product is
 * V^T (V^-T seed * V source): the transpose of the usual product, and half as long. */
typedef enum { EVALUATE /* V */, WEIGH /* V^-T */, COMBINE /* V^T */ } direction;

/* The inner loops for one instruction set. loops.h says what each does. */
typedef struct {
    const char *name;
    bool (*available)(void);
    size_t schoolbook_bits; /* The schoolbook product wins while the shorter side is at most this. */
    void (*schoolbook)(uint64_t *low, uint64_t *high, size_t count, const uint64_t *seed,
                       const uint64_t *source, size_t terms);
    void (*add)(narrow *to, const narrow *from, size_t count, size_t blocks, size_t stride);
    void (*convert16)(narrow *f, size_t width, size_t blocks, direction way);
    void (*copy)(narrow *to, const narrow *from, size_t count, const void *next);
    void (*widen)(wide *to, const narrow *from, size_t count, const narrow *next);
    void (*add_scaled)(wide *to, const wide *from, size_t count, uint64_t factor);
    void (*radix2)(wide *f, size_t half, uint64_t twiddle, direction way);
    void (*radix8)(wide *f, size_t eighth, size_t nodes, size_t coset, direction way);
    void (*pointwise)(wide *weights, const wide *values, size_t count, size_t first_point);
} path;

extern const path avx512_path, avx2_path, pclmul_path, pmull_path, portable_path;
extern const path *const paths[]; /* Fastest first, then NULL. */

/* Who does the work: `threads` workers, each with `scratch_size` coefficients of its own in `scratch`. */
typedef struct {
    const path *loops;
    size_t threads, scratch_size;
    wide *scratch;
} team;

#define LEAST_SCRATCH ((size_t)1 << 13) /* What `convert` needs. */

/* Call task(job, index, worker) for each index below `count`. A worker is a team of one. */
typedef void task(const void *job, size_t index, const team *worker);
void spread(const team *workers, size_t count, task *each, const void *job);

/* Change the basis of the `count` coefficients in f, each `width` narrows long. */
void convert(const team *workers, narrow *f, size_t count, size_t width, direction way);

/* A node of the FFT, the `coset`-th of its size: 2^bits coefficients, each `width` wides long. */
typedef struct {
    const path *loops;
    wide *f;
    size_t width, coset;
    int bits;
} node;

/* Transform on only the first `count` points. WEIGH reads only the first `count` coefficients. */
void truncated(node at, size_t count, direction way);

/* Take EVALUATE down to one descendant alone, which takes the place of the first. */
node descend(node at, int levels, size_t index);

/* WEIGH the one, EVALUATE the other, multiply, and COMBINE into `weights`. */
void multiply_nodes(node weights, node values);

/* The FFT has rows * 2^row_bits points: the fewest whole rows that are enough. The source's values are made
 * for 2^batch_bits rows at a time, to save memory. */
typedef struct {
    size_t rows;
    int row_bits, batch_bits;
} grid;

grid grid_for(size_t points);
size_t scratch_for(grid shape);

/* Fill the grid `weights` from the seed's `count` coefficients. */
void weigh(const team *workers, grid shape, wide *weights, const narrow *seed, size_t count);

/* Multiply `weights` by the values of the source's `count` coefficients. `values` has room for a batch. */
void multiply_points(const team *workers, grid shape, wide *weights, wide *values, const narrow *source,
                     size_t count);

/* Replace the start of `weights` with the first `count` coefficients of the result. */
void combine(const team *workers, grid shape, wide *weights, size_t count);

/* Point i of the FFT is the sum of the Cantor basis elements that the bits of i select. */
extern uint64_t point_table[4][256];
void prepare_points(void);

static inline uint64_t point(size_t i) {
    return point_table[0][i & 255] ^ point_table[1][i >> 8 & 255] ^ point_table[2][i >> 16 & 255] ^
           point_table[3][i >> 24 & 255];
}

#define LONGEST_SIDE ((uint64_t)1 << 38) /* Two such sides stay within the 2^32 points. */

/* out[i] = XOR over j < n of seed[(start + i - j) mod period] & source[j], for i < m.
 * All are packed, first bit in the most significant place. No size is 0, and start < period. */
typedef struct {
    uint8_t *out;
    const uint8_t *seed, *source;
    uint64_t period, start, n, m;
} product;

/* Return false if memory ran out. prepare_points must have been called once. */
bool multiply(const product *job, const path *loops, size_t threads);

#endif
