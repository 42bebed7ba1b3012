"""Describe what the installed package offers. The stored lists came from these functions, on a release."""

import dataclasses
import importlib
import inspect
import re

import zerobell

# The keys of these objects are labels, such as the name of an abort test, and no part of the format.
_LABELLED = {"budget", "failures"}


def public_objects():
    """Yield each name in a part's `__all__`, and each public attribute of such a class, with its value."""
    for part in (name for name in zerobell.__all__ if name.islower()):
        module = importlib.import_module(f"zerobell.{part}")
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{part}.{name}", value
            for attribute in sorted(_attributes(value)) if inspect.isclass(value) else ():
                yield f"{part}.{name}.{attribute}", getattr(value, attribute, None)


def _attributes(cls):
    names = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for base in cls.__mro__:
        if base.__module__.startswith("zerobell"):
            names |= {*vars(base), *re.findall(r"self\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(base))}
    return {name for name in names if not name.startswith("_")}


def signatures():
    """Return each object's arguments as `name`, or `name=` with a default. Those after `*` need the name."""
    found = {}
    for name, value in public_objects():
        found[name] = []
        ours = getattr(value, "__module__", "").startswith("zerobell")
        if ours and callable(value) and not (inspect.isclass(value) and issubclass(value, Exception | str)):
            for argument in inspect.signature(value).parameters.values():
                if argument.kind is argument.KEYWORD_ONLY and "*" not in found[name]:
                    found[name].append("*")
                variable = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
                if not (variable or argument.name.startswith("_")):
                    found[name].append(argument.name + "=" * (argument.default is not argument.empty))
    return found


def key_paths(value, prefix=""):
    """Return every key of a JSON value with its type, such as `tests.name: string`. A null has no type."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    paths = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        kind = {bool: "boolean", int: "number", float: "number", str: "string", list: "list", dict: "object"}
        paths |= {prefix + key} | ({f"{prefix}{key}: {kind[type(item)]}"} if item is not None else set())
        paths |= set() if key in _LABELLED else key_paths(item, f"{prefix}{key}.")
    return paths
