/* All that the kernel asks of the operating system: aligned memory and threads, on Windows or POSIX. */
#ifndef ZEROBELL_SYSTEM_H
#define ZEROBELL_SYSTEM_H

#define _DEFAULT_SOURCE
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <malloc.h>
#include <process.h>
#include <windows.h>

static inline void *reserve(size_t bytes) { return _aligned_malloc(bytes, 64); }
static inline void release(void *memory) { _aligned_free(memory); }

typedef HANDLE thread;
#define THREAD_RESULT unsigned __stdcall

static inline bool start_thread(thread *started, unsigned(__stdcall *work)(void *), void *argument) {
    return (*started = (HANDLE)_beginthreadex(NULL, 0, work, argument, 0, NULL));
}

static inline void join_thread(thread started) {
    WaitForSingleObject(started, INFINITE);
    CloseHandle(started);
}

#else
#include <pthread.h>
#include <sys/mman.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes)
#endif

#define HUGE_PAGE ((size_t)1 << 21)

/* Aligned by hand: glibc's posix_memalign often fails to reuse its own holes, and a stream's memory creeps
 * up. The block's address lies just before the memory, and the sanitizer guards the margins. */
static inline void *reserve(size_t bytes) {
    size_t unit = bytes >= HUGE_PAGE ? HUGE_PAGE : 64;
    char *block = bytes <= SIZE_MAX - unit ? malloc(bytes + unit) : NULL;
    if (!block)
        return NULL;
    void **memory = (void **)(block + unit - (uintptr_t)block % unit);
    memory[-1] = block;
    ASAN_POISON_MEMORY_REGION(block, bytes + unit);
    ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
#ifdef MADV_HUGEPAGE
    /* Faults on small pages would take longer than the product. */
    if (bytes >= HUGE_PAGE)
        madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}

static inline void release(void *memory) {
    void **block = (void **)memory - 1;
    ASAN_UNPOISON_MEMORY_REGION(block, sizeof *block);
    free(*block);
}

typedef pthread_t thread;
#define THREAD_RESULT void *

static inline bool start_thread(thread *started, void *(*work)(void *), void *argument) {
    return pthread_create(started, NULL, work, argument) == 0;
}

static inline void join_thread(thread started) { pthread_join(started, NULL); }
#endif

#endif
