"""The whole instance in one file, which loads into either database.

It is a zip: manifest.json, settings.toml, and a file of JSON rows for each table. A backup is restored into
the schema that it was made from and then migrated, so every later release can read it.
"""

import base64
import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any

from alembic import command
from sqlalchemy import Column, Connection, Date, DateTime, LargeBinary, MetaData, Table, select, text

from portal.core.clock import real_now
from portal.core.database import connect, is_sqlite
from portal.core.errors import PortalError
from portal.district.instance import SCHEMA_REVISION, District, lock_instance
from portal.district.settings import TEMPLATE, Settings
from portal.schema import alembic_config, create_private_files

_FORMAT = 1
_BATCH_CHARACTERS = 2**21


def back_up(district: District, file: Path) -> None:
    """From one snapshot, so the server can keep running. The file appears only once it is whole."""
    if file.exists() and not (zipfile.is_zipfile(file) and _has_manifest(file)):
        raise PortalError(f"{file} exists and is not a backup. Choose another name.")
    part = file.with_name(f"{file.name}.{os.getpid()}.part")
    settings = district.settings.folder / "settings.toml"
    began = real_now()
    try:
        part.touch(mode=0o600)
        with part.open("wb") as out:
            with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive, district.read() as step:
                connection = step.db.connection()
                rows = {table.name: _write(connection, table, archive) for table in _tables(connection)}
                archive.writestr(
                    "manifest.json",
                    json.dumps({"format": _FORMAT, "revision": SCHEMA_REVISION, "rows": rows}),
                )
                archive.writestr("settings.toml", settings.read_bytes() if settings.exists() else TEMPLATE)
            out.flush()
            os.fsync(out.fileno())
        part.replace(file)
    except OSError as error:
        raise PortalError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        part.unlink(missing_ok=True)
    with district.write() as step:
        lock_instance(step).backed_up_at = began


def restore(settings: Settings, file: Path) -> None:
    """All of it or none. The instance must be new, or have no accounts."""
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format"] > _FORMAT or manifest["revision"] > SCHEMA_REVISION:
                raise PortalError(f"{file} was made by a later release. Install that release to restore it.")
            saved_settings = archive.read("settings.toml")
            create_private_files(settings)
            engine = connect(settings.database)
            try:
                with engine.begin() as connection:
                    _load(connection, archive, manifest)
            finally:
                engine.dispose()
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, EOFError):
        raise PortalError(f"{file} is not a backup, or it is damaged. Nothing was restored.") from None
    if (own := settings.folder / "settings.toml").read_text(encoding="utf-8") == TEMPLATE:
        # The old database is not the one that was restored into.
        own.write_bytes(re.sub(rb"(?m)^(?=\s*database_url\b)", b"# ", saved_settings))


def _has_manifest(file: Path) -> bool:
    with zipfile.ZipFile(file) as archive:
        return {"manifest.json", "instance.jsonl"} <= set(archive.namelist())


def _tables(connection: Connection) -> list[Table]:
    (metadata := MetaData()).reflect(connection)
    return [table for table in metadata.sorted_tables if table.name != "alembic_version"]


def _write(connection: Connection, table: Table, archive: zipfile.ZipFile) -> int:
    has_files = any(isinstance(column.type, LargeBinary) for column in table.columns)
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=2 if has_files else 2000)
    rows = 0
    with (
        archive.open(f"{table.name}.jsonl", "w", force_zip64=True) as raw,
        io.TextIOWrapper(raw, "utf-8") as out,
    ):
        out.write(json.dumps([column.name for column in table.columns]) + "\n")
        for row in connection.execute(query):
            out.write(json.dumps(tuple(row), default=_as_text) + "\n")
            rows += 1
    return rows


def _as_text(value: bytes | date) -> str:
    return value.isoformat() if isinstance(value, date) else base64.b64encode(value).decode()


def _load(connection: Connection, archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
    (existing := MetaData()).reflect(connection)
    if existing.tables:
        accounts = existing.tables.get("accounts")
        if (
            accounts is None
            or "instance" not in existing.tables
            or connection.execute(select(accounts).limit(1)).first()
        ):
            raise PortalError(
                "This instance is not empty. Restore into a new folder or database. Nothing was changed."
            )
        existing.drop_all(connection)
    command.upgrade(alembic_config(connection), manifest["revision"])
    for table in _tables(connection):
        loaded = 0
        for rows in _read(archive, table):
            connection.execute(table.insert(), rows)
            loaded += len(rows)
        if loaded != manifest["rows"][table.name]:
            raise ValueError(table.name)
        if not is_sqlite(connection) and table.autoincrement_column is not None:
            name, column = table.name, table.autoincrement_column.name
            connection.execute(
                text(
                    f"SELECT setval(pg_get_serial_sequence('{name}', '{column}'), max({column})) FROM {name}"
                )
            )
    command.upgrade(alembic_config(connection), "head")


def _read(archive: zipfile.ZipFile, table: Table) -> Iterator[list[dict[str, Any]]]:
    with archive.open(f"{table.name}.jsonl") as raw, io.TextIOWrapper(raw, "utf-8") as lines:
        readers = {name: _reader(table.columns[name]) for name in json.loads(lines.readline())}
        while batch := lines.readlines(_BATCH_CHARACTERS):
            yield [
                {
                    name: value if value is None or read is None else read(value)
                    for (name, read), value in zip(readers.items(), json.loads(line), strict=True)
                }
                for line in batch
            ]


def _reader(column: Column[Any]) -> Callable[[str], object] | None:
    if isinstance(column.type, DateTime | Date):
        return datetime.fromisoformat if isinstance(column.type, DateTime) else date.fromisoformat
    return base64.b64decode if isinstance(column.type, LargeBinary) else None
