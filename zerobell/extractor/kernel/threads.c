/* A parallel loop. Its threads end with it, so the process may fork at any other time. */
#include "system.h"

#include <stdatomic.h>

#include "kernel.h"

#define MOST_THREADS 256

typedef struct {
    const team *workers;
    task *each;
    const void *job;
    size_t count;
    atomic_size_t next_index, next_worker;
} loop;

static THREAD_RESULT work(void *shared) {
    loop *all = shared;
    team worker = *all->workers;
    worker.threads = 1;
    worker.scratch += worker.scratch_size * all->next_worker++;
    for (size_t index; (index = all->next_index++) < all->count;)
        all->each(all->job, index, &worker);
    return 0;
}

void spread(const team *workers, size_t count, task *each, const void *job) {
    if (workers->threads == 1) {
        for (size_t index = 0; index < count; index++)
            each(job, index, workers);
        return;
    }
    loop all = {workers, each, job, count, 0, 0};
    thread others[MOST_THREADS];
    size_t started = 0, wanted = MIN(MIN(workers->threads, count), MOST_THREADS);
    /* If the system refuses a thread, those that it gave do all the work. */
    while (started + 1 < wanted && start_thread(&others[started], work, &all))
        started++;
    work(&all);
    while (started)
        join_thread(others[--started]);
}
