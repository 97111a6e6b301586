"""What a file's codes mean is stored by column and then by code.

The first release joined the two in one key, such as `class=RES`, in remembered mappings and in tasks.
"""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

_MAPPINGS = sa.table("column_mappings", sa.column("signature"), sa.column("codes", sa.JSON))
_TASKS = sa.table("tasks", sa.column("id"), sa.column("kind"), sa.column("given", sa.JSON))
_PARTS = sa.table("task_parts", sa.column("task_id"), sa.column("found", sa.JSON))


def upgrade() -> None:
    db = op.get_bind()
    for signature, codes in db.execute(sa.select(_MAPPINGS)).all():
        db.execute(_MAPPINGS.update().where(_MAPPINGS.c.signature == signature).values(codes=_nested(codes)))
    imports = sa.select(_TASKS.c.id, _TASKS.c.given).where(_TASKS.c.kind.in_(["check", "import"]))
    for task_id, given in db.execute(imports).all():
        given["codes"] = _nested(given.get("codes", {}))
        db.execute(_TASKS.update().where(_TASKS.c.id == task_id).values(given=given))
        is_its_part = _PARTS.c.task_id == task_id  # An import has only one.
        found = db.scalar(sa.select(_PARTS.c.found).where(is_its_part))
        if found and found.get("codes"):
            found["codes"] = [code.split("=", 1) for code in found["codes"]]
            db.execute(_PARTS.update().where(is_its_part).values(found=found))


def _nested(codes: dict[str, str]) -> dict[str, dict[str, str]]:
    by_column: dict[str, dict[str, str]] = {}
    for key, meaning in codes.items():
        column, code = key.split("=", 1)
        by_column.setdefault(column, {})[code] = meaning
    return by_column
