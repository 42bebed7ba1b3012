"""Free memory is read on every system, with or without /proc."""

from types import SimpleNamespace

import psutil
import pytest

from zerobell.extractor import ExtractorError, family
from zerobell.extractor.bits import _machine, free_bytes


def test_without_proc_the_free_memory_is_what_the_system_reports(monkeypatch):
    monkeypatch.setattr(_machine, "_number_in", lambda path, pattern: None)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=2**28))
    assert free_bytes() == 2**28
    with pytest.raises(ExtractorError, match=r"0\.25 GiB are free"):
        family("toeplitz").check(2**32, 2**31)
