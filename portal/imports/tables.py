from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from portal.core.database import Table


class ImportedFile(Table):
    __tablename__ = "imported_files"
    # Of the kind and the cells, so that the same table under another name or encoding is the same file.
    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    name: Mapped[str]
    rows: Mapped[int]
    imported_at: Mapped[datetime]
    author: Mapped[str]
