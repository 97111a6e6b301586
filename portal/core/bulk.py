"""Saves many rows at once, past the session, for work whose cost is mostly its rows."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from sqlalchemy import JSON, Column, Dialect, FromClause, func, select
from sqlalchemy.orm import Session

from portal.core.database import PhrasesByEnum, PhraseText, Table, is_sqlite

T = TypeVar("T", bound=Table)


def plain(table: type[T]) -> Callable[..., T]:
    """Makes values with a table's columns and properties, at a tenth of the cost. No session takes them."""

    def fill(self: object, **values: object) -> None:
        vars(self).update(values)

    properties = {name: each for name, each in vars(table).items() if isinstance(each, property)}
    defaults = {each.name: _default(each) for each in table.__table__.columns}
    return type(table.__name__, (), defaults | properties | {"__init__": fill})


def next_ids(db: Session, table: FromClause, many: int) -> Sequence[int]:
    """On SQLite the transaction has the only write lock, so nobody else can take them before they
    are used.
    """
    if is_sqlite(db):
        first = (db.scalar(select(func.max(table.c.id))) or 0) + 1
        return range(first, first + many)
    sequence = func.pg_get_serial_sequence(table.description, "id")
    return sorted(db.scalars(select(func.nextval(sequence)).select_from(func.generate_series(1, many))))


def insert_rows(
    db: Session, table: FromClause, rows: Sequence[Mapping[str, Any]], *, skips_twins: bool = False
) -> None:
    """A column that a row lacks gets its default. Keys that are not columns are ignored."""
    if not rows:
        return
    connection = db.connection()
    columns = [each for each in table.columns if each.name != "id" or "id" in rows[0]]
    by_column = []
    for column in columns:
        name, default, convert = column.name, _default(column), _converter(column, connection.dialect)
        values = [row.get(name, default) for row in rows]
        by_column.append(list(map(convert, values)) if convert else values)
    mark = "?" if is_sqlite(connection) else "%s"
    names = ", ".join(f'"{each.name}"' for each in columns)
    sql = f"INSERT INTO {table.description} ({names}) VALUES ({', '.join([mark] * len(columns))})"
    connection.exec_driver_sql(
        sql + " ON CONFLICT DO NOTHING" * skips_twins, list(zip(*by_column, strict=True))
    )


def _default(column: Any) -> object:
    return column.default.arg if column.default is not None and column.default.is_scalar else None


@lru_cache(maxsize=512)
def _converter(column: Column[Any], dialect: Dialect) -> Callable[[Any], Any] | None:
    convert = column.type.dialect_impl(dialect).bind_processor(dialect)
    return (
        convert
        if convert is None or isinstance(column.type, JSON | PhraseText | PhrasesByEnum)
        else lru_cache(maxsize=64)(convert)
    )
