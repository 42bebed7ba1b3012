"""Time `zerobell run` stage by stage, and check its peak memory: python benchmarks/run_stages.py --rounds 1e9

The arguments go to `zerobell run`. The cache starts empty, and the result is deleted afterwards.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time

MOST_GIB = 4


def main(arguments):
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "zerobell", "run", "--out", f"{scratch}/run", *arguments]
        environment = {**os.environ, "ZEROBELL_CACHE": f"{scratch}/cache"}
        stage = "Starting"
        started = since = time.perf_counter()
        times = []
        # Away from a terminal, the command announces each stage on a line of standard error.
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as run:
            for line in filter(lambda line: line.endswith("...\n"), run.stderr):
                now = time.perf_counter()
                times.append((stage, now - since))
                stage, since = line.strip().removesuffix("..."), now
        now = time.perf_counter()
    for name, seconds in (*times, (stage, now - since), ("In all", now - started)):
        print(f"{seconds:8.1f} s  {name}")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2 ** (
        30 if sys.platform == "darwin" else 20
    )
    print(f"{peak:8.2f} GiB at the peak, of {MOST_GIB} allowed")
    return run.returncode or int(peak > MOST_GIB)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
