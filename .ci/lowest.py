"""Print each lower bound of pyproject.toml as an exact pin, for pip's --constraint."""

import re
import tomllib
from itertools import chain
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
project = settings["project"]
groups = [settings["build-system"]["requires"], project["dependencies"]]
for requirement in sorted(set(chain(*groups, *project["optional-dependencies"].values()))):
    if bound := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=(.+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
