"""Print the table of how often each adversary passes, and of the entropy that it leaves."""

from argparse import ArgumentParser

from zerobell import protocol, simulator, studies
from zerobell.simulator.setups import ADVERSARIES
from zerobell.studies.tasks import run_tasks

PLANS = {
    "GEAT, 2a, 1e7 rounds": {"game": "2a", "rounds": 10**7},
    "GEAT, 2a, 1e12 rounds": {"game": "2a", "rounds": 10**12},
    "Rényi, 2a, 1e5 rounds": {"game": "2a", "rounds": 10**5, "analysis": "renyi"},
    "Variable, chsh, 3e4 rounds, all tests": {"rounds": 30_000, "gamma": 1, "length": "variable"},
    "Variable, chsh, 1e9 rounds": {"rounds": 10**9, "length": "variable"},
}


def runs_for(device, rounds: int) -> int:
    """Return how many runs are affordable, which is none where even one plays too many rounds."""
    if device.memoryless:
        return 10**5
    return 30 if rounds <= (10**7 if isinstance(device, simulator.DriftingDevice) else 10**5) else 0


def column(arguments: dict) -> list[str]:
    perfect = simulator.ideal(arguments.get("game", "chsh"))
    planned = perfect.with_visibility(0.999)
    plan = protocol.plan(planned.behaviour, **arguments)
    cells = []
    # A cheat brings a noiseless source, and spends on classical rounds the noise that the plan allows.
    for device in (planned, *(studies.adversary(name, plan, honest=perfect) for name in ADVERSARIES)):
        if runs := runs_for(device, plan.rounds):
            found = studies.audit(plan, device, runs=runs, seed=1)
            share = f"{100 * found.passes / runs:.{1 if runs > 30 else 0}f}%"
            bits = f"{found.certified / plan.rounds:.3f} of {found.entropy / plan.rounds:.3f}"
            cells.append(f"{share}: {bits}" if found.passes else "never")
        else:
            cells.append("not run")
    return cells


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--journal", help="keep finished columns in this file, and resume from it")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    columns = run_tasks(column, PLANS, journal=options.journal, workers=options.workers)
    print("| Device |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    labels = ("honest", *(f"`{name}`" for name in ADVERSARIES))
    for row in zip(labels, *columns.values(), strict=True):
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
