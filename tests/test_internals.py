"""Each private name that gridsql/_internals.py uses still does its job, and no other file uses one."""

import ast
import importlib
import inspect
import re
from functools import cache
from pathlib import Path

import alembic
import pytest
import sqlalchemy
from alembic.autogenerate.api import AutogenContext
from alembic.migration import MigrationContext
from sqlalchemy import Boolean, CheckConstraint, Column, Computed, Index, Integer, MetaData, Table, literal, select
from sqlalchemy.dialects import postgresql
from sqlalchemy.dialects.postgresql.base import PGCompiler
from sqlalchemy.exc import SAWarning
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import (
    DeclarativeBase,
    Mapped,
    MappedAsDataclass,
    Session,
    aliased,
    joinedload,
    mapped_column,
    relationship,
    with_loader_criteria,
)
from sqlalchemy.sql import compiler, visitors
from sqlalchemy.sql.util import ClauseAdapter

from gridsql import _internals

ROOT = Path(__file__).resolve().parent.parent
A, B = (Table(name, MetaData(), Column("x", Integer)) for name in "ab")


class Pair(_internals.TextWithArguments):
    inherit_cache = True


@compiles(Pair)
def compile_pair(element, compiler, **options):
    if "linked" in element.sql:
        _internals.mark_joined(element, options)
    return element.sql.format(*(compiler.process(argument, **options) for argument in element.arguments))


def pair(*arguments, sql="f({}, {})"):
    return Pair(sql, arguments, Boolean())


def flat(statement):
    return " ".join(str(statement).split())


def test_an_element_is_cached_by_its_text_and_keeps_each_calls_values(engine):
    compiled = {}
    with engine.connect().execution_options(compiled_cache=compiled) as connection:
        calls = [("{} < {}", 1), ("{} < {}", 3), ("{} > {}", 3)]
        found = [connection.scalar(select(pair(literal(n), literal(2), sql=sql))) for sql, n in calls]
    assert (found, len(compiled)) == ([True, False, True], 2)


def test_an_element_gives_its_tables_and_is_adapted_and_is_a_condition_as_it_stands():
    assert _internals.tables_of(A.c.x + B.c.x) == [A, B]
    adapted = ClauseAdapter(A.alias("c")).traverse(pair(A.c.x, B.c.x))
    assert flat(select(B).where(adapted)) == "SELECT b.x FROM b, a AS c WHERE f(c.x, b.x)"


def test_a_marked_predicate_is_no_cartesian_product():
    linting = compiler.COLLECT_CARTESIAN_PRODUCTS | compiler.WARN_LINTING
    with pytest.warns(SAWarning, match="cartesian"):
        select(A, B).where(pair(A.c.x, B.c.x)).compile(linting=linting)
    select(A, B).where(pair(A.c.x, B.c.x, sql="linked({}, {})")).compile(linting=linting)


def test_the_driver_reads_no_percent_sign_in_parameterless_ddl(engine):
    class Statement(_internals.ParameterlessDDL):
        def __init__(self):
            pass

    compiles(Statement)(lambda *_, **__: "SELECT '%s %%'")
    with engine.connect() as connection:
        assert connection.execute(Statement()).scalar() == "%s %%"


def test_a_column_takes_anothers_entity_but_not_its_name():
    class Row(type("Base", (DeclarativeBase,), {})):
        __tablename__ = "row"
        id: Mapped[int] = mapped_column(primary_key=True)
        x: Mapped[int]

    other = aliased(Row)
    bare = sqlalchemy.inspect(other).selectable.c.x
    (described,) = select(_internals.annotated_like(bare, other.id.expression), other.id).column_descriptions[:1]
    assert (described["entity"], described["name"]) == (other, "x")


def test_a_copied_column_keeps_its_definition_and_has_no_table():
    table = Table("t", MetaData(), Column("x", Integer, Computed("1"), nullable=False, comment="one"))
    copy = _internals.copy_column(table.c.x)
    assert (copy.table, str(copy.computed.sqltext), copy.nullable, copy.comment) == (None, "1", False, "one")


def test_a_tables_copy_leaves_out_what_is_marked():
    items = Index("i", "x"), CheckConstraint("x > 0", name="c")
    table = Table("t", MetaData(), Column("x", Integer), Index("j", "x"), CheckConstraint("x > 1", name="d"), *items)
    for item in items:
        _internals.leave_out_of_copies(item)
    copy = table.to_metadata(MetaData())
    assert {item.name for item in (*copy.indexes, *copy.constraints)} == {"j", "d", None}


@pytest.mark.parametrize(
    "bases", [(MappedAsDataclass, DeclarativeBase), (DeclarativeBase,)], ids=["dataclass", "plain"]
)
def test_an_optional_field_suits_any_model(bases):
    _internals.make_optional_field(optional := mapped_column(Integer))

    class Row(type("Base", bases, {})):
        __tablename__ = "row"
        x: Mapped[int] = optional
        id: Mapped[int] = mapped_column(primary_key=True)

    assert (Row(id=1).x, Row(id=1, x=2).x) == (None, 2)


def test_filters_are_added_to_the_applications_own():
    options = {"include_name": lambda name, *_: name != "a", "include_object": lambda _, name, *__: name != "a"}
    context = AutogenContext(MigrationContext.configure(dialect_name="postgresql", opts=options))
    _internals.add_filters(context, lambda name, *_: name != "b", lambda _, name, *__: name != "c")
    assert [name for name in "abc" if context.run_name_filters(name, "schema", {})] == ["c"]
    assert [name for name in "abc" if context.run_object_filters(A, name, "table", False, None)] == ["b"]


def test_a_selects_clauses_are_read_back():
    assert _internals.clauses_of(select(A)) == ((), (), False, False, None, None, False)
    given = _internals.clauses_of(
        select(A).order_by(A.c.x).group_by(B.c.x).distinct().limit(2).offset(3).with_for_update()
    )
    assert (given[:4], given.limit.value, given.offset.value, given.locks) == (
        ((A.c.x,), (B.c.x,), True, False),
        2,
        3,
        True,
    )
    on = getattr(postgresql, "distinct_on", None)
    assert _internals.clauses_of(select(A).ext(on(A.c.x)) if on else select(A).distinct(A.c.x)).distinct_on


def test_an_element_sees_the_select_that_it_is_compiled_in():
    class Spy(_internals.TextWithArguments):
        inherit_cache = True

    seen = []
    compiles(Spy)(lambda _, compiler, **__: seen.append(_internals.enclosing_statement(compiler)) or "true")
    str(select(A).where(select(B).where(Spy("", (A.c.x,), Boolean())).exists()))
    assert [(isinstance(statement, sqlalchemy.Select), tables) for statement, tables in seen] == [(True, {B})]


def test_a_result_says_when_a_joined_collection_repeats_its_objects():
    class Row(type("Base", (DeclarativeBase,), {})):
        __tablename__ = "row"
        id: Mapped[int] = mapped_column(primary_key=True)
        parent: Mapped[int] = mapped_column(sqlalchemy.ForeignKey("row.id"))
        parts = relationship("Row")

    with Session(sqlalchemy.create_engine("sqlite://")) as session:
        Row.metadata.create_all(session.connection())
        statements = select(Row), select(Row).options(joinedload(Row.parts))
        assert [_internals.repeats_objects(session.execute(each)) for each in statements] == [False, True]


LIBRARIES = ("sqlalchemy", "alembic")
PRIVATE = re.compile(r"\b_[a-zA-Z]\w*")
# Documented, and underscored only to keep clear of a row's fields.
OF_ROWS = {"_mapping", "_asdict", "_fields", "_replace", "_make", "_tuple", "_t"}


@cache
def library_names():
    files = [file for library in (sqlalchemy, alembic) for file in Path(library.__file__).parent.rglob("*.py")]
    return {name for file in files for name in PRIVATE.findall(file.read_text("utf-8"))} - OF_ROWS


def private_uses(source, namespace):
    """The libraries' private names that a module reads, passes, imports or overrides."""
    tree, used, own = ast.parse(source), set(), set()
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self" | "cls")):
                own.add(node.attr)
            case ast.Attribute(attr=name) | ast.keyword(arg=str(name)):
                used.add(name)
            case ast.Call(ast.Name(id="getattr" | "setattr" | "hasattr"), [_, ast.Constant(str(name)), *_]):
                used.add(name)
            case ast.ImportFrom(module=str(module)) if module.startswith(LIBRARIES):
                used.update(module.split("."), (alias.name for alias in node.names))
    classes = [each for each in namespace.values() if inspect.isclass(each)]
    inherited = set()
    for defined in (each for each in classes if each.__module__ == namespace["__name__"]):
        inherited.update(*(vars(base) for base in defined.__mro__ if base.__module__.startswith(LIBRARIES)))
    for node in ast.walk(tree):
        for member in node.body if isinstance(node, ast.ClassDef) else ():
            targets = getattr(member, "targets", [getattr(member, "target", member)])
            own.update(getattr(target, "id", getattr(target, "name", None)) for target in targets)
    return sorted(((used - own) | (own & inherited)) & library_names())


def test_a_select_is_rewritten_once_the_orm_has_made_its_from_list(monkeypatch):
    def rewrite(compiler, statement, body):
        seen.append(([each.name for each in body.froms], len(body.where), len(body.having), body.depth))
        return body._replace(froms=[*body.froms, B], where=[B.c.x.is_(None)]) if body.depth == 0 else body

    seen, inner = [], select(B.c.x).where(B.c.x == A.c.x).having(B.c.x > 1).scalar_subquery()
    monkeypatch.setattr(PGCompiler, "_compose_select_body", PGCompiler._compose_select_body)
    _internals.rewrite_selects(rewrite)
    statement = select(inner).select_from(A).where(A.c.x > 0, A.c.x < 9)
    assert flat(statement.compile(dialect=postgresql.dialect())).endswith("FROM a, b WHERE b.x IS NULL")
    assert seen == [(["b"], 1, 1, 1), (["a"], 2, 0, 0)]
    assert len(_internals.conditions_of(statement)) == 2


def test_a_copied_alias_is_its_original():
    alias = A.alias()
    copy = visitors.cloned_traverse(select(alias.c.x).select_from(alias), {}, {})
    assert _internals.originals(*copy.get_final_froms()) == {alias}


def test_an_entitys_criteria_can_be_moved_from_where_to_on(monkeypatch):
    class Base(DeclarativeBase):
        id: Mapped[int] = mapped_column(primary_key=True)

    class Left(Base):
        __tablename__ = "one"

    class Right(Base):
        __tablename__ = "two"

    class Moved(Pair):
        inherit_cache = True

    @compiles(Moved)
    def compile_moved(element, compiler, **options):
        [criterion] = _internals.criteria_of(_internals.entity_of(element.arguments[0]), compiler)
        return compiler.process(criterion, **options)

    state, other = _internals._ORM_SELECT, aliased(Right, name="other")
    monkeypatch.setattr(state, "_adjust_for_extra_criteria", state._adjust_for_extra_criteria)
    _internals.keep_criteria_from_where(lambda item: [sqlalchemy.inspect(other)])
    joined = sqlalchemy.orm.outerjoin(Left, other, Moved("", (other.id.expression,), Boolean()))
    _internals.make_orm_aware(joined, Left.id.expression)
    option = with_loader_criteria(Right, Right.id.is_(None), include_aliases=True)
    for column in other.id, literal(1):
        assert flat(select(column).select_from(joined).options(option)).endswith("AS other ON other.id IS NULL")


def test_no_other_file_uses_a_private_name_of_the_libraries():
    found = {}
    for file in sorted((ROOT / "gridsql").rglob("*.py")):
        name, source = ".".join(file.relative_to(ROOT).with_suffix("").parts), file.read_text("utf-8")
        if name != _internals.__name__ and re.search(r"sqlalchemy|alembic|gridsql\.orm|_internals", source):
            found[name] = private_uses(source, vars(importlib.import_module(name.removesuffix(".__init__"))))
    assert {name: uses for name, uses in found.items() if uses} == {}


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("def f(column): return column._annotations", "_annotations"),
        ("def f(column): return getattr(column, '_from_objects')", "_from_objects"),
        ("def f(): Index('i', _table=None)", "_table"),
        ("from sqlalchemy.sql.base import _NoArg", "_NoArg"),
        ("class T(Column):\n def _set_parent(self): pass", "_set_parent"),
        ("class T(Column):\n _is_implicitly_boolean = True", "_is_implicitly_boolean"),
        ("class T(Column):\n def f(self): return self._copy()", "_copy"),
    ],
)
def test_a_planted_use_is_found(source, name):
    namespace = {"__name__": "planted", "Column": Column}
    exec(source, namespace)
    assert private_uses(source, namespace) == [name]
