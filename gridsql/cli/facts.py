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


def split_numbers(text: str, option: str, form: str) -> list[str]:
    """The numbers of an option such as --box, one for each name in `form`."""
    parts = text.strip("[]() ").replace("−", "-").replace("，", ",").split(",")
    if len(parts) != len(form.split(",")):
        raise CommandError(f"{option} {text!r} is not {form}: {len(form.split(','))} numbers, with decimal points")
    return parts
