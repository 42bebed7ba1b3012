"""What this machine has to give: cores and memory."""

import os
import re
from contextlib import suppress
from pathlib import Path

from zerobell.extractor.bits._errors import ExtractorError

# A job below this size is not worth the look at the machine.
_SMALL_JOB = 2**26


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _number_in(path: str, pattern: str) -> int | None:
    try:
        found = re.search(pattern, Path(path).read_text(), re.MULTILINE)
    except OSError:
        return None
    return int(found[1]) if found else None


def free_bytes() -> int | None:
    """Return how much more memory this process can take, where the system tells."""
    import psutil

    limits = []
    with suppress(OSError):
        limits.append(int(psutil.virtual_memory().available))
    # Linux alone: a container's limit, in either version of cgroups, and `ulimit -v`, less what is used.
    for path, pattern, used in (
        ("/sys/fs/cgroup/memory.max", r"^(\d+)", "RssAnon"),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"^(\d+)", "RssAnon"),
        ("/proc/self/limits", r"^Max address space\s+(\d+)", "VmSize"),
    ):
        if (limit := _number_in(path, pattern)) is not None:
            limits.append(limit - 1024 * (_number_in("/proc/self/status", rf"^{used}:\s+(\d+)") or 0))
    return max(0, min(limits)) if limits else None


def require_memory(needed: int) -> None:
    """Refuse a job now, rather than have the system kill it later."""
    if needed > _SMALL_JOB and (free := free_bytes()) is not None and needed > free:
        raise ExtractorError(
            f"this job needs {needed / 2**30:,.2f} GiB of memory, and {free / 2**30:,.2f} GiB are free. "
            "Free some, ask for fewer bits or use a larger machine. Do not hash the input in pieces: "
            "an entropy bound holds for the whole string only."
        )
