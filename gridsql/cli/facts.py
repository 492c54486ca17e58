"""Prints what `encode` and `decode` found."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gridsql.cli.messages import CommandError, UsageError
from gridsql.cli.reading import FILE_HELP, OUTPUT_HELP


class Heights(StrEnum):
    standard = "standard"
    bitfield = "bitfield"


HeightsOption = Annotated[Heights, typer.Option(help="How a 3D code spells its height.")]
InputOption = Annotated[Path | None, typer.Option(metavar="FILE", help=FILE_HELP)]
OutputOption = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help=OUTPUT_HELP)]


def check_files(input: Path | None, output: Path | None, arguments: list[str] | None, what: str) -> None:
    """These commands take either what is typed, or a file to read and one to write."""
    refuse_options(arguments or [])
    if bool(arguments) == (input is not None):
        raise UsageError(f"give either {what}, or --input FILE and -o FILE")
    if (input is None) != (output is None):
        raise UsageError("--input and -o go together")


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
