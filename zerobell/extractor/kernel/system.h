/* All that the kernel asks of the operating system: aligned memory and threads, on Windows or POSIX. */
#ifndef ZEROBELL_SYSTEM_H
#define ZEROBELL_SYSTEM_H

#define _DEFAULT_SOURCE
#include <stdbool.h>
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

#define HUGE_PAGE ((size_t)1 << 21)

static inline void *reserve(size_t bytes) {
    void *memory;
    if (posix_memalign(&memory, bytes >= HUGE_PAGE ? HUGE_PAGE : 64, bytes))
        return NULL;
#ifdef MADV_HUGEPAGE
    /* Faults on small pages would take longer than the product. */
    if (bytes >= HUGE_PAGE)
        madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}

static inline void release(void *memory) { free(memory); }

typedef pthread_t thread;
#define THREAD_RESULT void *

static inline bool start_thread(thread *started, void *(*work)(void *), void *argument) {
    return pthread_create(started, NULL, work, argument) == 0;
}

static inline void join_thread(thread started) { pthread_join(started, NULL); }
#endif

#endif
