"""A Sphinx extension that writes the reference from the code: a page for each command and for each part."""

import argparse
import re
import shutil
import textwrap
from collections.abc import Iterator
from importlib import import_module
from inspect import isclass, isfunction, ismodule
from pathlib import Path

from sphinx.application import Sphinx

import zerobell
from zerobell.cli._parser import build_parser


def heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}"


def plain(text: str) -> str:
    """Return a paragraph of help as reStructuredText that shows it unchanged, with its flags as code."""
    escaped = re.sub(r"([\\*`|_])", r"\\\1", " ".join(text.split()))
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"\\ ``\g<0>``\\ ", escaped)


def commands() -> dict[str, argparse.ArgumentParser]:
    return actions(build_parser())


def actions(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    return dict(next(action.choices for action in parser._actions if action.choices))


def command_page(parser: argparse.ArgumentParser) -> Iterator[str]:
    yield heading(parser.prog, "=")
    yield f".. program:: {parser.prog}"
    yield from map(plain, parser.description.split("\n\n"))
    yield f".. code-block:: sh\n\n{textwrap.indent(parser.example, '   ')}"
    for group in parser._action_groups:
        shown = [action for action in group._group_actions if action.help != argparse.SUPPRESS]
        if not shown:
            continue
        yield heading(group.title[0].upper() + group.title[1:], "-")
        yield plain(group.description or "")
        for action in shown:
            value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
            more = " ..." if action.nargs in ("+", "*") else ""
            yield f".. option:: {', '.join(action.option_strings)} {value}{more}"
            yield f"   {plain((action.help or '') % vars(action))}"


def part_page(part: str) -> Iterator[str]:
    module = import_module(part)
    yield heading(part, "=")
    yield f".. automodule:: {part}\n   :no-members:\n   :no-inherited-members:"
    members = {name: getattr(module, name) for name in module.__all__}
    # Functions come first, since they are where a reader starts.
    for name in (name for name, member in members.items() if isfunction(member)):
        yield f".. autofunction:: {name}"
    for name, member in members.items():
        if isclass(member):
            yield f".. autoclass:: {name}"
        elif not isfunction(member) and not ismodule(member):
            yield f".. data:: {name}\n   :value: {member!r}"


def contents(title: str, pages: list[str]) -> Iterator[str]:
    yield heading(title, "=")
    yield ".. toctree::\n   :maxdepth: 1"
    yield "\n".join(f"   {page}" for page in pages)


def write_pages(app: Sphinx) -> None:
    parts = ["zerobell", *(f"zerobell.{n}" for n in zerobell.__all__ if ismodule(getattr(zerobell, n)))]
    parsers = commands()
    parsers |= {f"beacon-{name}": each for name, each in actions(parsers["beacon"]).items()}
    by_command = {name: command_page(parser) for name, parser in parsers.items()}
    by_part = {part: part_page(part) for part in [*parts, "zerobell.cli"]}
    pages = by_command | by_part
    pages["commands"] = contents("Commands and flags", list(by_command))
    pages["api"] = contents("Python API", list(by_part))

    folder = Path(app.srcdir) / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, paragraphs in pages.items():
        (folder / f"{name}.rst").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


def keep_kets(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """Escape the bar of a ket, as in |0⟩, which reStructuredText would take for markup."""
    lines[:] = [re.sub(r"\|(?=\w+⟩)", r"\\|", line) for line in lines]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", keep_kets)
    return {"parallel_read_safe": True}
