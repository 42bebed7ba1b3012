import shutil
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pytest
from beacon.lab import TERMS, WINS, Clock, rounds, write_key

from zerobell import beacon
from zerobell.beacon import _refits
from zerobell.protocol import Plan
from zerobell.protocol.planning import fitted_plan, request_of
from zerobell.protocol.planning.learning import _fitted


@cache
def _plan_for(win):
    # Few nodes keep the certificate small, and so quick to save and to verify.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_fitted, "request_of", partial(request_of, nodes=3))
        return fitted_plan(np.where(WINS, win, 1 - win) * 1e6, rounds=1500, beta=0.05, **TERMS)


@pytest.fixture(scope="session")
def _plans_verified_once():
    """Remember each plan by its file's whole content, since most tests load the same two."""
    load, known = Plan.load, {}

    def once(path):
        if (content := path.read_bytes()) not in known:
            known[content] = load(path)
        return known[content]

    return once


@pytest.fixture(autouse=True)
def _quick_plans(_plans_verified_once, monkeypatch):
    monkeypatch.setattr(
        "zerobell.protocol.core.results._plan_store.Plan", SimpleNamespace(load=_plans_verified_once)
    )


@pytest.fixture(scope="session")
def plan():
    return _plan_for(0.84)


@pytest.fixture(scope="session")
def other_plan():
    return _plan_for(0.82)


@pytest.fixture
def fits(monkeypatch, plan, other_plan):
    """Let each fit end at once, with the two plans in turn. The value lists the counts of each."""
    shown = []

    def fit(job):
        shown.append(job.args[0])
        chosen = plan if len(shown) % 2 else other_plan
        return SimpleNamespace(plan=lambda seconds: chosen, stop=lambda: None)

    monkeypatch.setattr(_refits, "Fit", fit)
    return shown


@pytest.fixture(scope="session")
def key(tmp_path_factory):
    return write_key(tmp_path_factory.mktemp("key") / "key.pem")


@pytest.fixture
def run(key, plan, tmp_path):
    """Run the beacon in tmp_path/beacon on a clock of its own. `plan=None` makes it learn."""
    clock = Clock()

    def call(record, **more):
        usual = {"directory": call.folder, "plan": plan, "signing_key": key, "clock": clock, "period": 1}
        if more.get("plan", plan) is None:
            usual["soundness"] = TERMS["soundness"]
        return beacon.run(record, **usual | more)

    call.folder, call.clock = tmp_path / "beacon", clock
    return call


@pytest.fixture(scope="session")
def honest(key, plan, tmp_path_factory):
    """Six pulses with public rounds, and a gap before the fourth. Nothing may change it."""
    folder, clock = tmp_path_factory.mktemp("honest") / "beacon", Clock()

    def each(pulse):
        clock.now += 3 * (pulse.index == 3)

    more = {"period": 1, "signing_key": key, "publish_rounds": True, "facts": {"lab": "<b>east</b>"}}
    beacon.run(rounds(30_000), folder, plan, pulses=6, clock=clock, each=each, **more)
    return folder


@pytest.fixture
def copy(honest, tmp_path):
    return shutil.copytree(honest, tmp_path / "beacon")
