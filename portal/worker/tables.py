from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from portal.core.database import Table


class JobRun(Table):
    __tablename__ = "job_runs"
    name: Mapped[str] = mapped_column(primary_key=True)
    ran_at: Mapped[datetime]  # Real time.
    has_failed: Mapped[bool]
