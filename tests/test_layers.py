import ast
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "zerobell"
BASE = {"_documents", "_errors", "_html", "_layout", "_lazy", "_progress", "_storage"}
PROTOCOL = BASE | {"bell", "certification", "extractor", "protocol"}
MAY_IMPORT = {
    "extractor": set(),
    "bell": BASE,
    "simulator": BASE | {"bell"},
    "certification": BASE | {"bell"},
    "protocol": PROTOCOL,
    "report": PROTOCOL,
    "lab": PROTOCOL,
    "studies": PROTOCOL | {"simulator"},
    "figures": PROTOCOL | {"simulator", "studies"},
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [(prefix + alias.name).split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == "zerobell" and len(name) > 1)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_point_one_way(part):
    used = {name for path in (SOURCE / part).rglob("*.py") for name in imported_parts(path)}
    assert used - {part} <= MAY_IMPORT[part]
