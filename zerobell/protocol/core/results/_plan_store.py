"""The plans that stretches were scored by, each stored once and named by its checksum."""

import re
import secrets
from pathlib import Path
from weakref import WeakKeyDictionary, WeakValueDictionary

from zerobell._documents import brief
from zerobell._errors import InputError, RefusalError
from zerobell._storage import give_name
from zerobell.protocol.core.plans._plan import Plan
from zerobell.protocol.files import PLANS, checksum

_LETTERS = 32
_NAME = re.compile(rf"[0-9a-f]{{{_LETTERS}}}\.json")


class PlanStore:
    """The folder plans/ in a result's folder, or beside the blocks that share it."""

    def __init__(self, parent: Path) -> None:
        self.folder = parent / PLANS
        # A beacon may refit for months, so a plan is remembered only while something uses it.
        self._names = WeakKeyDictionary[Plan, str]()
        self._plans = WeakValueDictionary[str, Plan]()

    @classmethod
    def serving(cls, result_folder: Path) -> "PlanStore":
        """Return a stored result's own store or, failing that, the one beside it."""
        beside = result_folder.resolve().parent
        shared = (beside / PLANS).is_dir() and not (result_folder / PLANS).is_dir()
        return cls(beside if shared else result_folder)

    def put(self, plan: Plan) -> str:
        """Store a plan, unless it is there, and return its file's name."""
        if plan not in self._names:
            self.folder.mkdir(exist_ok=True)
            hidden = self.folder / f".{secrets.token_hex(6)}.partial"
            try:
                plan.save(hidden)
                name = _name_of(hidden)
                give_name(hidden, self.folder / name, replace=True)
            finally:
                hidden.unlink(missing_ok=True)
            self._keep(name, plan)
        return self._names[plan]

    def get(self, name: str) -> Plan:
        """Return a stored plan, verified."""
        if (plan := self._plans.get(name)) is None:
            if not _NAME.fullmatch(name):
                raise InputError(f"a stretch's plan must be named by its checksum, and is {brief(name)}.")
            plan = Plan.load(self.folder / name)
            if _name_of(self.folder / name) != name:
                raise RefusalError(
                    f"{self.folder / name} has changed since the result was saved: its checksum differs."
                )
            self._keep(name, plan)
        return plan

    def clear_others(self) -> None:
        """Delete the plans that an earlier result left."""
        for path in self.folder.glob("*.json"):
            if _NAME.fullmatch(path.name) and path.name not in self._plans:
                path.unlink()

    def _keep(self, name: str, plan: Plan) -> None:
        self._names[plan], self._plans[name] = name, plan


def _name_of(path: Path) -> str:
    return f"{checksum(path)[:_LETTERS]}.json"
