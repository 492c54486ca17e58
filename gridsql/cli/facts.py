"""Prints what `encode` and `decode` found."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer

from gridsql.cli.messages import CommandError


class Heights(StrEnum):
    standard = "standard"
    bitfield = "bitfield"


HeightsOption = Annotated[Heights, typer.Option(help="How a 3D code spells its height.")]


def refuse_options(arguments: list[str]) -> None:
    """These commands let words that start with a minus sign through, for the sake of negative numbers."""
    for argument in arguments:
        if argument.startswith("--"):
            raise CommandError(f"No such option: {argument}")


def as_text(facts: Mapping[str, Any]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(f"{name:<{width}}{_spell(value)}" for name, value in facts.items())


def _spell(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
