"""Saves many rows at once, past the session, for work whose cost is mostly its rows."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from sqlalchemy import JSON, Column, Dialect, FromClause, func, select
from sqlalchemy.orm import Session

from portal.core.database import PhrasesByEnum, PhraseText, is_sqlite


def next_ids(db: Session, table: FromClause, how_many: int) -> Sequence[int]:
    """Reserve ids for rows that this transaction is about to insert.

    On SQLite it holds the only write lock, so nobody else can take them first.
    """
    if is_sqlite(db):
        first = (db.scalar(select(func.max(table.c.id))) or 0) + 1
        return range(first, first + how_many)
    sequence = func.pg_get_serial_sequence(table.description, "id")
    return sorted(db.scalars(select(func.nextval(sequence)).select_from(func.generate_series(1, how_many))))


def insert_rows(
    db: Session, table: FromClause, rows: Sequence[Mapping[str, Any]], *, skips_twins: bool = False
) -> None:
    """Insert rows, given by the database's column names, in one statement.

    A column that a row lacks gets its default, and keys that are not columns are ignored. `skips_twins`
    leaves out a row whose unique key is taken.
    """
    if not rows:
        return
    connection = db.connection()
    generated_id = table.c.get("id")
    columns = [column for column in table.columns if column is not generated_id or column.name in rows[0]]
    values_by_column = []
    for column in columns:
        name = column.name
        default = _default(column)
        values = [row.get(name, default) for row in rows]
        convert = _converter(column, connection.dialect)
        values_by_column.append(list(map(convert, values)) if convert else values)
    names = ", ".join(f'"{column.name}"' for column in columns)
    marks = ", ".join("?" if is_sqlite(connection) else "%s" for _ in columns)
    sql = f"INSERT INTO {table.description} ({names}) VALUES ({marks})"
    if skips_twins:
        sql += " ON CONFLICT DO NOTHING"
    connection.exec_driver_sql(sql, list(zip(*values_by_column, strict=True)))


def _default(column: Any) -> object:
    return column.default.arg if column.default is not None and column.default.is_scalar else None


@lru_cache(maxsize=512)
def _converter(column: Column[Any], dialect: Dialect) -> Callable[[Any], Any] | None:
    """Return what turns a value into the driver's form, cached because a batch repeats its times."""
    convert = column.type.dialect_impl(dialect).bind_processor(dialect)
    if convert is None or isinstance(column.type, JSON | PhraseText | PhrasesByEnum):
        return convert
    return lru_cache(maxsize=64)(convert)
