"""Plans for later blocks, fitted beside the stream. Nothing here is trusted: it only proposes."""

import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from zerobell._errors import RefusalError
from zerobell.beacon._evidence import BITS
from zerobell.protocol import Plan
from zerobell.protocol.core import Declaration
from zerobell.protocol.planning import RecentCounts, fitted_plan
from zerobell.protocol.store import most_rounds

_CLEAR = 12
"""The standard errors of violation to which a plan is fitted. It must serve several blocks as it is."""

_CHILD = (
    "import pickle, sys; sys.path[:], job = pickle.load(sys.stdin.buffer); "
    "out, sys.stdout = sys.stdout.buffer, sys.stderr; pickle.dump(pickle.loads(job)(), out)"
)


class Fit:
    """One fit in a process of its own, which ends with its work even if this one is killed."""

    def __init__(self, job: Callable[[], Plan]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        self._said: list[bytes] = []
        order = pickle.dumps((sys.path, pickle.dumps(job)))
        self._thread = threading.Thread(
            target=lambda: self._said.extend(self._process.communicate(order)), daemon=True
        )
        self._thread.start()

    def plan(self, seconds: float) -> Plan | None:
        """Return the plan, if it is ready within so long."""
        self._thread.join(seconds)
        if self._thread.is_alive():
            return None
        if self._process.returncode:
            *_, why = "it was killed", *self._said[1].decode(errors="replace").splitlines()
            raise RefusalError(f"no plan could be fitted: {why}")
        plan: Plan = pickle.loads(self._said[0])
        return plan

    def stop(self) -> None:
        """End the fit now."""
        self._process.kill()
        self._thread.join()


class Refits:
    """The newest `plan`. It must be shown only counts that can tell nothing of a block that is held."""

    def __init__(self, declared: Declaration, plan: Plan | None) -> None:
        self.plan, self._declared = plan, declared
        self._recent, self._new_tests = RecentCounts(), 0
        self._fit: Fit | None = None

    @property
    def clear(self) -> bool:
        """Whether the recent counts are enough to fit a plan to."""
        return self._recent.sample.sigmas >= _CLEAR

    @property
    def wanted(self) -> int:
        """The rounds to look at next, while the violation is not clear."""
        return math.ceil(max(256, min(self._recent.tests // 4, 2**20)) / self._declared.settings.gamma)

    def observe(self, tests: Sequence[int], *, new: bool = True) -> None:
        """Take note of 16 test counts."""
        scores = np.array(self.plan.scores[:16], float) if self.plan else np.zeros(16)
        self._recent = self._recent.after(tests, scores)
        self._new_tests += sum(tests) * new

    def refit(self) -> None:
        """Begin a fit, if about half of the recent counts are new."""
        if not self._fit and self._new_tests >= 0.45 * self._recent.tests and self.clear:
            self._fit = Fit(
                partial(fitted_plan, self._recent.sample.counts, **self._declared.terms, bits=BITS)
            )
            self._new_tests = 0

    def collect(self, seconds: float = 0) -> None:
        """Take over the plan of a fit that ends within so long."""
        fit, self._fit = self._fit, None
        if not fit:
            return
        try:
            plan = fit.plan(seconds)
        except KeyboardInterrupt:
            fit.stop()
            raise
        if plan is None:
            self._fit = fit
            return
        self._declared.check(plan)
        most_rounds(plan, BITS)
        self.plan = plan

    def forget(self) -> None:
        """Drop the plan, the counts, and any fit."""
        if self._fit:
            self._fit.stop()
        self.plan, self._fit, self._recent, self._new_tests = None, None, RecentCounts(), 0
