import re
import shlex
from pathlib import Path

import pytest

collect_ignore = ["samples"]


@pytest.fixture(scope="session")
def forms():
    """Made-up data in forms that real files have: tables with S = 2.6, and records with S = 2.520164."""
    return Path(__file__).parent / "forms"


@pytest.fixture
def follow(cli):
    """Inspect some files, be refused, and try again with the flag that the message advises.

    The flag's value is copied from the message, unless one is given.
    """

    def run(*arguments, flag, value=None):
        refusal = cli("inspect", *arguments)
        assert (refusal.status, flag in refusal.err) == (2, True), refusal.words
        if value is None:
            value = shlex.split(re.search(f'{flag} ("[^"]*"|\\S*[^\\s.,;])', refusal.err)[1])[0]
        second = cli("inspect", *arguments, flag, *([] if value is True else [value]), "--json")
        assert second.status == 0, second.words
        return second.json

    return run
