"""The model of `gridsql.beidou_place`, the table that BeiDou short codes are written against."""

from sqlalchemy import Text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gridsql.orm._columns.types import BeiDouCode


class _Base(DeclarativeBase):
    """Installing gridsql makes the table, so it stays out of an application's `create_all` and autogenerate."""


class BeiDouPlace(_Base):
    """A named cell. One at level 5 or finer, below 88°, can start the short codes of the cells around it."""

    __tablename__ = "beidou_place"
    __table_args__ = ({"schema": "gridsql"},)

    name: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    code: Mapped[str] = mapped_column(BeiDouCode())

    def __repr__(self) -> str:
        return f"BeiDouPlace(name={self.name!r}, code={self.code!r})"
