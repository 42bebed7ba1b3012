"""The arguments of `certify`, checked, and the scorer that they ask for."""

from typing import Any

from zerobell import bell
from zerobell._errors import InputError
from zerobell._progress import Progress
from zerobell._storage import AnyPath
from zerobell.bell import Kind
from zerobell.lab.certifying._admission import Admission, check_fresh, declared_settings
from zerobell.lab.certifying._feed import Feed
from zerobell.lab.certifying._learner import Declared, Learner, Planned, Teacher
from zerobell.lab.certifying._scorer import Scorer
from zerobell.protocol import BitSource, Plan, terms_of
from zerobell.protocol.planning import Request, request_of

WHOLE_RECORD = (
    "The record is assumed to be whole: it holds every round in order, none dropped for its outcome"
)
FIXED_LENGTH = f"{WHOLE_RECORD}, and its length was not chosen by looking at the outcomes."
FREE_LENGTH = f"{WHOLE_RECORD}, and it was not cut short by looking at the outcomes that followed."

_LEARNING = {
    "kind",
    "soundness",
    "settings",
    "settings_bias",
    "gamma",
    "recycle_inputs",
    "extractor",
    "rounds",
}
_IMPLIED = {"length": "variable", "analysis": "renyi", "game": bell.game("chsh")}


def seed_source(hash_seed: BitSource | AnyPath | None) -> BitSource:
    """Return the source of the hash seed."""
    if isinstance(hash_seed, BitSource):
        return hash_seed
    return BitSource.system() if hash_seed is None else BitSource.file(hash_seed)


def check_choices(plan: Plan | None, bits: float | None, choices: dict[str, Any]) -> None:
    """Refuse, before any round is read, arguments that a plan or a learner would have to ignore."""
    if bits is not None:
        request_of(bits=bits)
    if plan is None:
        _learning_request(choices)
    elif not isinstance(plan, Plan):
        raise InputError(f"`plan` must be a Plan, such as Plan.load(path) gives. It is {plan!r}.")
    elif choices:
        raise InputError(f"`{min(choices)}` would shape a plan, and the one given is frozen.")
    elif bits is not None:
        terms_of(plan)


def check_declared(choices: dict[str, Any]) -> None:
    """Refuse to choose the settings of rounds that have been played."""
    if isinstance(choices.get("settings"), str):
        raise InputError(
            "`settings` must be the probabilities with which the record's settings were drawn, such as "
            f"0.3,0.3. It is {choices['settings']!r}."
        )


def _learning_request(choices: dict[str, Any]) -> Request:
    check_declared(choices)
    for name, value in choices.items():
        given = bell.game(value) if name == "game" else value
        if name not in _LEARNING and given != _IMPLIED.get(name):
            raise InputError(
                f"`{name}` shapes a plan, and without one the factor is learned from all 16 cells, for a "
                "variable length. Leave it out, or add `calibrate=0.1`."
            )
    request = request_of(**{"rounds": 1, "gamma": 1, **choices, "length": "variable"})
    if request.kind is Kind.BLIND:
        raise InputError(
            "`kind='blind'` needs its factor and its number of rounds fixed in advance. Give `plan`, or add "
            "`calibrate=0.1`."
        )
    return request


def scorer_for(
    feed: Feed,
    plan: Plan | None,
    bits: float | None,
    choices: dict[str, Any],
    hash_seed: BitSource,
    scratch: AnyPath | None,
    progress: Progress,
) -> Scorer:
    """Return the scorer for choices that `check_choices` has passed."""
    bits = None if bits is None else int(bits)
    teacher: Teacher
    if plan is not None:
        if plan.fitted_digest and not feed.live:
            check_fresh(feed.survey()[1], plan)
        teacher = Planned(plan)
    else:
        request = _learning_request(choices)
        declared = Declared(
            kind=request.kind,
            settings=declared_settings(feed, choices),
            soundness=request.soundness,
            recycle_inputs=request.recycle_inputs,
            extractor=request.extractor,
        )
        if "rounds" in choices:
            feed.stop = request.rounds
        if bits is None and not (feed.live and "rounds" in choices):
            feed.stop = int(feed.survey().sum())
        teacher = Learner(declared, None if bits else int(feed.stop), bits, progress)
    return Scorer(
        rounds=Admission(feed, teacher.declared.settings, planned=plan is not None),
        teacher=teacher,
        hash_seed=hash_seed,
        bits=bits,
        notes=(FREE_LENGTH if bits else FIXED_LENGTH,),
        scratch=scratch,
        progress=progress,
    )
