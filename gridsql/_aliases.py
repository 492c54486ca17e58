"""Import paths that a release had, and whose code has moved. Each gives the names that its new homes have."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "orm.airspace": "_pg.predicates",
    "orm.airspace.routes": "_pg.predicates.routes",
    "orm.calls": "orm.func._calls",
    "orm.cells": "orm._queries.cells orm._queries.arguments _pg.query",
    "orm.columns": "orm._columns.declaring",
    "orm.comparator": "orm._queries.comparator",
    "orm.ddl": "orm._columns.ddl",
    "orm.definitions": "_pg.definitions",
    "orm.expressions": "orm._columns.expressions",
    "orm.filling": "orm._columns.filling",
    "orm.filters": "_pg.predicates.filters",
    "orm.installed": "orm._installed",
    "orm.joins": "orm._queries.index_join _pg.predicates.joins",
    "orm.kinds": "_pg.kinds orm._columns.sources",
    "orm.knn": "orm",
    "orm.knn.circles": "orm._queries.nearest.circles",
    "orm.knn.ordering": "orm._queries.nearest.ordering",
    "orm.knn.search": "orm._queries.nearest.search",
    "orm.mappers": "orm._columns.mappers",
    "orm.names": "orm._columns.names",
    "orm.places": "orm._columns.places",
    "orm.probes": "_pg.predicates.probes _pg.predicates.filters _pg.query",
    "orm.recovery": "_pg.predicates.recovery",
    "orm.reflection": "orm._columns.reflection",
    "orm.relationships": "orm._queries.relationships",
    "orm.rounding": "orm._columns.storage _pg.rounding",
    "orm.sources": "orm._columns.sources",
    "orm.template": "orm._queries.template",
    "orm.tiles": "orm",
    "orm.tiles.declaring": "orm._side_tables.declaring",
    "orm.tiles.functions": "orm",
    "orm.tiles.queries": "orm",
    "orm.tiles.reflection": "orm._side_tables.reflection",
    "orm.tiles.relationships": "orm",
    "orm.typed": "orm._queries.hints",
    "orm.types": "orm._columns.types",
    "schema.record": "schema.statements",
    "schema.removal": "schema.statements",
    "schema.replacing": "schema.statements",
}


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self, is_package=True) if package == "gridsql" and rest in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__.removeprefix("gridsql.")].split()):
            names = vars(import_module(f"gridsql.{home}"))
            vars(module).update({name: value for name, value in names.items() if name[0] != "_" or name == "__all__"})


def attribute(package: str, name: str) -> Any:
    """For a package's `__getattr__`: importing a package used to make its modules attributes of it."""
    if f"{package}.{name}".removeprefix("gridsql.") not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


sys.meta_path.append(_Finder())
