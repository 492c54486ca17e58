"""Prints what is public in the package on the path, as {name: its parameters}, and each path that can be imported.

A parameter is [name, position or null, whether it can be given by name, its default or null].
"""

import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import typer
from alembic.operations import Operations

import gridsql
from gridsql.cli.app import app

# In format 1, gridsql.orm.func has no __all__, and names each function's arguments in a docstring alone.
SQL_FUNCTION = re.compile(r"The SQL function gridsql\.\w+\((.*)\)\.")
PACKAGES = re.findall(
    r"^\| `(gridsql[\w.]*)`", (Path(__file__).parents[2] / "docs/development.md").read_text("utf-8"), re.M
)
ALEMBICS_OWN = set(dir(Operations))
found = {}


def parameters(function):
    try:
        declared = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []
    if match := SQL_FUNCTION.fullmatch(function.__doc__ or ""):
        return [[name, place, True, None] for place, name in enumerate(match[1].split(", "))]
    return [
        [
            {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, each.name),
            place if each.kind <= each.POSITIONAL_OR_KEYWORD else None,
            each.kind != each.POSITIONAL_ONLY,
            None if each.default is each.empty else repr(each.default),
        ]
        for place, each in enumerate(declared)
    ]


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("gridsql")


def add(name, value):
    if inspect.ismodule(value):
        for member, each in vars(value).items():
            own = inspect.isfunction(each) and each.__module__.startswith(name) and member[0] != "_"
            if member in getattr(value, "__all__", [member] * own) or SQL_FUNCTION.fullmatch(str(each.__doc__)):
                add(f"{name}.{member}", each)
        return
    found[name] = parameters(value) if callable(value) else []
    if inspect.isclass(value) and is_ours(value):
        found.update({f"{name} is a {base.__name__}": [] for base in value.__mro__ if base.__module__ == "builtins"})
        for member in {key for base in value.__mro__ if is_ours(base) for key in vars(base) if key[0] != "_"}:
            inherited = any(hasattr(base, member) for base in value.__mro__ if not is_ours(base))
            if member == "comparator_factory" or not inherited:
                add(f"{name}.{member}", getattr(value, member))


paths = ["gridsql", *(each.name for each in pkgutil.walk_packages(gridsql.__path__, "gridsql."))]
moved = [f"gridsql.{path}" for path in getattr(getattr(gridsql, "_aliases", None), "MOVED", ())]
for path in (path for path in paths + moved if "._" not in path):
    found[f"import {path}"] = []
    # Django's own convention names the modules under an app, and they cannot be imported before it is set up.
    if not path.startswith("gridsql.django."):
        module = importlib.import_module(path)
    if path in PACKAGES:
        add(path, module)
for operation in set(dir(Operations)) - ALEMBICS_OWN:
    add(f"op.{operation}", getattr(Operations, operation))

root = typer.main.get_command(app)
for name, command in {"": root, **root.commands}.items():
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    found[f"$ gridsql {name}"] = [
        [flag, arguments.index(each) if each in arguments else None, False, None if each.required else "optional"]
        for each in command.params
        for flag in (["argument"] if each in arguments else each.opts + each.secondary_opts)
    ]

for example in Path(gridsql.__file__).parents[1].glob("examples/*/*.py"):
    for method, route in re.findall(r'@app\.(get|post|put|delete)\("(.*?)"', example.read_text("utf-8")):
        found[f"{example.parent.name}: {method} {route}"] = []

print(json.dumps([gridsql.__file__, found]))
