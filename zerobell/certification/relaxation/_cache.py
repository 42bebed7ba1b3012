"""Certificates kept by the content of their question. Nothing in the cache is trusted."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from zerobell._errors import InputError, RefusalError
from zerobell.certification.proof._certificate import Certificate

# Raise this when the same question would get a better answer, so that weaker ones are passed over.
_GENERATION = 1


def cached(
    question: object, make: Callable[[], Certificate], answers: Callable[[Certificate], bool]
) -> Certificate:
    """Return a verified certificate: the stored one if it `answers` the question, or else a new one."""
    folder = Path(os.environ.get("ZEROBELL_CACHE") or user_cache_path("zerobell")) / "certificates"
    path = folder / f"{hashlib.sha256(json.dumps([_GENERATION, question]).encode()).hexdigest()}.json"
    with suppress(InputError, RefusalError):
        stored = Certificate.load(path)
        if answers(stored):
            return stored
    certificate = make()
    certificate.verify()
    # A full disk or a read-only home costs only time.
    with suppress(OSError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        certificate.save(path)
    return certificate
