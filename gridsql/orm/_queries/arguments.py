"""What a user passes to a query: a column, a plain value, or a variable of a cached lambda."""

from typing import Any

from sqlalchemy import BindParameter, ColumnElement, Double, TypeDecorator, cast, type_coerce
from sqlalchemy.dialects.postgresql import DOUBLE_PRECISION
from sqlalchemy.sql.lambdas import PyWrapper

from gridsql.coordinates import ADVISERS
from gridsql.errors import CoordinateError, GridError, RegionError


class Float8(TypeDecorator[float]):
    """A float that stays one where its digits are written into the statement, and would be read as a `numeric`."""

    impl = Double
    cache_ok = True

    def bind_expression(self, bindparam: BindParameter[float]) -> ColumnElement[float]:
        return cast(bindparam, DOUBLE_PRECISION())


def as_column(value: object) -> ColumnElement[Any] | None:
    """The SQL expression that a model's attribute or a column stands for, and None for a plain value."""
    if hasattr(type(value), "__clause_element__"):
        value = value.__clause_element__()  # type: ignore[attr-defined]
    return value if isinstance(value, ColumnElement) else None


def tracked(number: Any) -> Any:
    """A number as it is, or a parameter for a lambda's variable, which then has each call's own value."""
    # Left alone, the parameter would keep the type of its first value, and round a float that came after an integer.
    return type_coerce(number, Float8()) if type(number) is PyWrapper else number


def refuse_lambda_variable(*values: object) -> None:
    """Say what to write where a value shapes the SQL, which a cached lambda would keep for all later values."""
    if PyWrapper in map(type, values):
        raise GridError(
            "this value shapes the SQL, so it cannot be a variable in a lambda, which SQLAlchemy runs once and caches."
            " Build the expression outside the lambda and use that in it: `here = Place.cell.within(region)`,"
            " then `lambda_stmt(lambda: select(Place).where(here))` or `with_loader_criteria(Place, here)`"
        )


def _advise(value: object, name: str) -> None:
    refuse_lambda_variable(value)
    if (column := as_column(value)) is None:
        return
    if name in ("heights", "bottom", "top"):
        advice = "Compare the row's height with it, as in Fix.height.between(Zone.bottom, Zone.top)"
    else:
        advice = (
            "Near another table's points, write Place.cell.near(Stop.cell, meters=500), where meters may be a column"
            " too. In its shapes, write Place.cell.within(Zone.geom). gridsql.orm.func has the functions for columns"
        )
    error = RegionError if name == "heights" else CoordinateError
    raise error(f"{name} needs a number here, and {column} is a column. {advice}")


ADVISERS.append(_advise)
