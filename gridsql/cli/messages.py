"""Errors and notices: one line each, on standard error, with no password in them."""

import re
import sys

import typer

# A URL given in the wrong place comes back in a usage error, and as a path with one of its slashes gone.
_URL_PASSWORD = re.compile(r"((?:\w:/+|(?<![^\s('\"]))[^\s:/]*:)(?![\s/])\S*@|(\w:/+[^\s:/]*:).*@", re.DOTALL)
_KEYWORD_PASSWORD = re.compile(r"(password\s*=).*", re.DOTALL | re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


class CommandError(Exception):
    """A command cannot go on. The message is for the user."""


class UsageError(CommandError):
    """A wrong command line."""

    exit_code = 2


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would otherwise obey."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(message: str) -> None:
    """Write one line to standard error."""
    message = _URL_PASSWORD.sub(lambda match: f"{match[1] or match[2]}***@", message)
    print(printable(_KEYWORD_PASSWORD.sub(r"\1***", message)), file=sys.stderr)


def describe(error: BaseException) -> str:
    """Say what went wrong in one line."""
    # SQLAlchemy wraps the driver's error, and adds the statement and its parameters.
    error = getattr(error, "orig", None) or error
    if isinstance(error, typer.TyperException):
        text = error.format_message()
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif (diagnosis := getattr(error, "diag", None)) and diagnosis.message_primary:
        text = "; ".join(filter(None, [diagnosis.message_primary, diagnosis.message_detail, diagnosis.message_hint]))
    elif isinstance(error, ValueError | RuntimeError) or type(error).__module__ != "builtins":
        text = str(error) or type(error).__name__
    else:
        text = f"{type(error).__name__}: {error} (set GRIDSQL_TRACEBACK=1 to see where)"
    return re.sub(r"\s*\n\s*", " ", text.strip())


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
