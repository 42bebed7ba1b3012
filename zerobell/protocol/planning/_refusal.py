"""Why a request gives nothing: the cause that binds, and what would lift it."""

from dataclasses import replace
from decimal import ROUND_FLOOR, Context, Decimal

from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.protocol.core.plans._limits import MOST_ROUNDS
from zerobell.protocol.planning._expectation import Expectation
from zerobell.protocol.planning._forecast import Forecaster
from zerobell.protocol.planning._request import Request
from zerobell.protocol.planning._sizing import best_plan
from zerobell.protocol.planning.searches._draft import net_rate


class NothingToCertifyError(RefusalError):
    """No plan gives this device any output."""

    def __init__(self, message: str, rounds_needed: int | None = None) -> None:
        super().__init__(message)
        self.rounds_needed = rounds_needed
        """A number of rounds that does give some, or None if no number would."""


def in_short(rounds: int) -> str:
    """Return a round number as one would type it.

    >>> in_short(1_200_000)
    '1.2e6'
    """
    return f"{Decimal(rounds):.1e}".replace("e+", "e")


def cheaper_inputs(request: Request) -> str:
    """Say how a request that fixes its settings could spend fewer bits on them."""
    if not request.all_test:
        return "leave out `gamma`, to test less often"
    return "`settings='best'`" + " `analysis='renyi'`" * (request.analysis == "geat") + " spends fewer bits"


def refusal(
    request: Request, expectation: Expectation, needed: int | None, progress: Progress
) -> NothingToCertifyError:
    """Say why a request gives nothing, and what would help. `needed` is a size that would do, if any."""
    chsh = expectation.behaviour.chsh
    helps = ["`analysis='renyi'`"] * (request.analysis == "geat")
    if needed:
        sentences = [
            f"Nothing can be certified at this size: at S = {chsh:.6g}, {_rounds_give(request.rounds)} "
            f"less entropy than the finite-size terms take. It would need about {in_short(needed)} rounds."
        ]
        helps += ["`length='variable'`"] * (not (request.variable or request.smooths or request.margin))
        helps += ["`gamma=1`"] * (request.gamma not in (None, 1) and request.inputs is None)
        helps += [f"a smaller `{_bias_name(request)}`"] * bool(request.settings_bias)
        helps.append("a larger `soundness`")
    elif request.until_expansion and not request.open_settings:
        reason = f"With these settings no run of up to 1e15 rounds expands: {cheaper_inputs(request)}."
        return NothingToCertifyError(reason)
    else:
        sentences = [f"{_no_size(request)}, at S = {chsh:.6g}.", _cause(request, expectation, progress)]
    if expectation.is_uncertain(request) and chsh - 2 < 10 * expectation.chsh_error:
        sentences.append(
            f"The counts give S only to ± {expectation.chsh_error:.2g}, and a fixed length must allow for "
            "that. Count more trials, or trust the table with `margin=0`."
        )
    sentences.append(f"What else helps: {', '.join([*helps, 'less noise'])}.")
    return NothingToCertifyError(" ".join(filter(None, sentences)), needed)


def _no_size(request: Request) -> str:
    if request.until_expansion:
        return "No run of up to 1e15 rounds expands"
    if request.bits:
        return f"No run of up to 1e15 rounds gives {request.bits:,} bits"
    return "Nothing can be certified by any run of up to 1e15 rounds"


def _bias_name(request: Request) -> str:
    return "source_bias" if request.one_source else "settings_bias"


def _cause(request: Request, expectation: Expectation, progress: Progress) -> str:
    """Blame the bias, if a smaller one would do: at the size asked for, or else at the greatest."""
    if not request.settings_bias:
        return ""
    progress("Finding the largest bias", 0, 0)
    name, blame = _bias_name(request), f"The bias of {request.settings_bias:g} is the cause"
    if not request.seeks_rounds and (bias := _largest_bias(request, expectation, progress)):
        return f"{blame}: these {request.rounds:,} rounds would give bits with `{name}={bias:g}`."
    if bias := _largest_bias(replace(request, rounds=MOST_ROUNDS), expectation, progress):
        return f"{blame}: even 1e15 rounds bear only about `{name}={bias:g}`, and fewer bear less."
    return ""


def _largest_bias(request: Request, expectation: Expectation, progress: Progress) -> float | None:
    """Return about the largest bias at which a proved plan of this size does what is asked."""
    forecaster, bits, price = Forecaster(), request.bits or 1, float(request.until_expansion)

    def seems_to_do(bias: float) -> bool:
        draft = forecaster.search(expectation, replace(request, settings_bias=bias), price)
        return net_rate(draft, price) * request.rounds >= bits

    low = high = request.settings_bias
    for share in (0.4, 0.1, 0.01, 1e-4):
        high, low = low, share * request.settings_bias
        if seems_to_do(low):
            break
    else:
        return None
    while high > 1.05 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if seems_to_do(middle) else (low, middle)
    # A proof concedes a little. This is the very plan that whoever follows the advice will get.
    for share in (0.98, 0.9, 0.7, 0.3):
        bias = float(Context(2, ROUND_FLOOR).create_decimal(share * low))
        made = best_plan(Forecaster(), expectation, replace(request, settings_bias=bias), progress)
        if made and made.output_bits - price * made.expected_input_bits >= bits:
            return bias
    return None


def _rounds_give(rounds: int) -> str:
    return "one round gives" if rounds == 1 else f"{rounds:,} rounds give"
