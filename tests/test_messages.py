import ast
import re
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "zerobell"


def test_only_the_command_line_speaks_of_flags():
    """The library names Python's arguments, which cli/_flags.py turns into flags."""
    library = [path for path in SOURCE.rglob("*.py") if "cli" not in path.relative_to(SOURCE).parts]
    assert library
    flags = [
        f"{path.relative_to(SOURCE)}:{node.lineno} {flag}"
        for path in library
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        # A style sheet's variables begin with two hyphens too.
        if "var(--" not in node.value
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]+", node.value)
    ]
    assert not flags
