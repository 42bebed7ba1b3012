"""Make a secret key with the other lab, from your own record of a Bell test.

One party listens and the other connects. The record's heading says whether you are Alice or Bob. A record
can be used only once, and each key spends 64 bytes of the shared secret.
"""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from zerobell import keys
from zerobell._errors import RefusalError
from zerobell._progress import Progress
from zerobell.cli._keys import saved_key
from zerobell.cli.answers._answer import Answer
from zerobell.cli.options._force import add_force
from zerobell.cli.options._result import add_result_options, result_arguments
from zerobell.cli.options._values import number
from zerobell.protocol import Plan
from zerobell.protocol.files import claimed_folder

EXAMPLE = """
zerobell key alice.csv --plan plan.json --auth secret.bin --listen 7600 --out alice
zerobell key bob.csv --plan plan.json --auth secret.bin --connect localhost:7600 --out bob
"""


def _seconds(text: str) -> float:
    if not 0 < (value := number(text)) <= 1e6:
        raise ArgumentTypeError(f"must be above 0 and at most 1e6, and is {text!r}")
    return value


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("record", metavar="RECORD", help="your rounds, under the heading x,a (Alice) or y,b (Bob)")
    add("--plan", metavar="FILE", required=True, help="from 'zerobell plan --kind key'; the same for both")
    add("--auth", metavar="FILE", required=True, help="secret random bytes, of which the peer has a copy")
    place = parser.add_mutually_exclusive_group(required=True).add_argument
    place("--listen", metavar="PORT", help="wait for the peer: on loopback, unless given as HOST:PORT")
    place("--connect", metavar="HOST:PORT", help="reach the peer")
    add("--out", metavar="DIR", help="the folder for key.bin and the report (default: a new zerobell-key)")
    add(
        "--timeout",
        type=_seconds,
        metavar="SECONDS",
        help="how long to wait for the peer (default 60, and 1 more for each 100,000 rounds)",
    )
    add_result_options(parser)
    add_force(parser)


def _say_where(host: str, port: int) -> None:
    print(f"Listening on {host}:{port}.", file=sys.stderr, flush=True)


def execute(options: Namespace, progress: Progress) -> Answer:
    """Play one party."""
    more = result_arguments(options)
    with claimed_folder(options.out, stem="zerobell-key", replace=options.force) as folder:
        try:
            party = keys.Party(Plan.load(options.plan), options.record, auth=options.auth)
            timeout = options.timeout or party.usual_timeout
            with (
                keys.connect(options.connect, timeout)
                if options.listen is None
                else keys.listen(options.listen, timeout, _say_where)
            ) as stream:
                result = party.exchange(stream, timeout=timeout, progress=progress, **more)
        except RefusalError as refusal:
            return Answer({"accepted": False, "output_bits": 0}, str(refusal), str(refusal))
        return saved_key(result, folder, progress, replace=options.force)
