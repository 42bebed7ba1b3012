"""What `run` answers, for randomness or a key, when it ends before it has a result."""

from argparse import Namespace
from dataclasses import replace

from zerobell._errors import RefusalError
from zerobell.cli.answers._answer import Answer
from zerobell.cli.answers._result import refused_answer
from zerobell.cli.options._pace import pace_fields, time_advice


def refused_run(refusal: RefusalError, rounds: int | None, options: Namespace) -> Answer:
    """Return the usual keys, and any advice in the lab's units."""
    answer = refused_answer(refusal, rounds, {"simulated": True, **pace_fields(options, rounds, 0, 0.0)})
    return replace(answer, text=answer.text + time_advice(options, getattr(refusal, "rounds_needed", 0)))
