from datetime import datetime

from sqlalchemy import LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from portal.core.database import Id, Table


class ImportedFile(Table):
    __tablename__ = "imported_files"
    # Of the kind and the cells, so that the same table under another name or encoding is the same file.
    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    name: Mapped[str]
    rows: Mapped[int]
    imported_at: Mapped[datetime]
    author: Mapped[str]


class ColumnMapping(Table):
    """Which column is which, as a clerk chose for files with this very header."""

    __tablename__ = "column_mappings"

    signature: Mapped[str] = mapped_column(primary_key=True)
    positions: Mapped[dict[str, str]]
    codes: Mapped[dict[str, str]]  # What another system's values mean, by `column=value`.


class Layout(Table):
    """How to read a fixed-width file."""

    __tablename__ = "file_layouts"

    name: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    spans: Mapped[dict[str, str]]  # By column, as 1-10.
    skip_lines: Mapped[int]
    line_start: Mapped[str]  # Lines that start otherwise are headers or trailers.
    decimals: Mapped[int]  # Implied, in an amount or a read that has no point.
    date_order: Mapped[str]


class UploadedFile(Table):
    """Kept for a week, while a clerk previews and imports it."""

    __tablename__ = "uploaded_files"

    id: Mapped[Id]
    kind: Mapped[str]
    name: Mapped[str]
    layout: Mapped[str]
    meter: Mapped[str]
    content: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)
    uploaded_at: Mapped[datetime]
