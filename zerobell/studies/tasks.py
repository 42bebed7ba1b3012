"""Independent tasks, on this machine's cores or on a Dask cluster, with a journal to resume from."""

import json
import operator
import os
import re
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError, as_completed
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from zerobell._errors import InputError
from zerobell._progress import Progress, silent
from zerobell._storage import AnyPath
from zerobell.studies._journal import Journal

Task = TypeVar("Task")
_Jobs = Mapping[str, Callable[[], Any]]
_Finished = Generator[tuple[str, Any], None, None]

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10


def run_tasks(
    function: Callable[[Task], Any],
    tasks: Mapping[str, Task],
    *,
    journal: AnyPath | None = None,
    study: object = None,
    workers: int | None = None,
    scheduler: str | None = None,
    stage: str = "Working",
    progress: Progress = silent,
) -> dict[str, Any]:
    """Return `function(task)` under each task's name, in the order of `tasks`.

    The function and tasks must pickle, and each answer must be JSON. An answer may depend only on its task:
    then it is the same on any number of workers, after a worker is lost, and after resuming.

    `journal` is a file that keeps each answer as it comes; tasks that it already holds are not run again.
    `study` is JSON that describes whatever else the answers depend on, and a journal of another study is
    refused. `workers` defaults to every core, and 1 works in this process.
    """
    check_workers(workers, scheduler)
    with closing(Journal(journal, study)) as kept:
        jobs = {
            name: partial(_on_one_thread, function, task)
            for name, task in tasks.items()
            if name not in kept.answers
        }
        done = len(tasks) - len(jobs)
        progress(stage, done, len(tasks))
        if jobs:
            with closing(
                _locally(jobs, workers) if scheduler is None else _on_cluster(jobs, scheduler)
            ) as finished:
                for name, answer in finished:
                    kept.add(name, answer)
                    done += 1
                    progress(stage, done, len(tasks))
        return {name: kept.answers[name] for name in tasks}


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that makes no sense."""
    if workers is not None and scheduler is not None:
        raise InputError("`workers` counts local processes, and `scheduler` uses a cluster's. Give only one.")
    if workers is not None and workers < 1:
        raise InputError(f"`workers` must be 1 or more. It is {workers}.")
    # Dask's client takes 20 s and a traceback to give up on a malformed address.
    if scheduler is not None and not re.fullmatch(
        r"((tcp|tls|ucx|wss?)://)?[^/\s]+:\d{1,5}|inproc://.+", scheduler
    ):
        raise InputError(f"`scheduler` must be an address such as tcp://127.0.0.1:8786. It is {scheduler!r}.")


def _on_one_thread(function: Callable[[Task], Any], task: Task) -> Any:
    # Workers fill the cores already, and a threaded BLAS rounds differently with its number of threads.
    with threadpool_limits(1):
        # A fresh answer then equals one that is read back from a journal.
        return json.loads(json.dumps(function(task)))


def _locally(jobs: _Jobs, workers: int | None) -> _Finished:
    # Unlike multiprocessing's, these workers need no `if __name__ == "__main__"` in the user's script, and
    # take functions and devices that were defined in a notebook.
    import loky

    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers == 1:
        yield from ((name, job()) for name, job in jobs.items())
        return
    lifeline, our_end = Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD, initializer=_serve, initargs=(lifeline,))
    try:
        names = {pool.submit(job): name for name, job in jobs.items()}
        yield from ((names[future], future.result()) for future in as_completed(names))
        pool.shutdown()
    except loky.BrokenProcessPool as error:
        raise InputError(
            "a worker process died, perhaps for lack of memory. Run this again with fewer `workers`."
        ) from error
    finally:
        our_end.close()
        pool.shutdown(kill_workers=True)
        lifeline.close()


def _serve(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent. End when its side of the pipe closes, as its death does on any system."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(jobs: _Jobs, scheduler: str) -> _Finished:
    try:
        import distributed
    except ImportError as error:
        raise InputError("`scheduler` needs Dask. Install zerobell with its extra 'cluster'.") from error
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"`scheduler` {scheduler} is not a Dask scheduler that answers: {error}.") from error
    with client:
        # The scheduler gives a lost worker's tasks to the others.
        names = dict(zip(client.map(operator.call, list(jobs.values()), pure=False), jobs, strict=True))
        try:
            for future in distributed.as_completed(names, loop=client.loop):
                yield names[future], future.result()
        except (distributed.KilledWorker, CancelledError) as error:
            raise InputError(f"the cluster at {scheduler} gave up a task: {error}") from error
