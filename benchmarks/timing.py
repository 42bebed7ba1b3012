"""The benchmarks' stopwatch."""

import time
from functools import partial


def timed(function, *arguments, **options):
    """Return the seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def repeated(times, function, *arguments, **options):
    """Return a work that makes the same call so many times, and keeps no result."""
    call = partial(function, *arguments, **options)

    def work():
        for _ in range(times):
            call()

    return work
