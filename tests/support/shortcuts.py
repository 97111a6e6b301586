"""Work that every test would repeat to the same effect is done once in each process."""

from alembic import command
from sqlalchemy import event
from werkzeug.routing import Rule

_BUILDERS, _MIGRATIONS = {}, {}


def compile_a_route_once(rule, append_unknown=True, compile_builder=Rule._compile_builder):
    if (key := (rule.rule, append_unknown, repr(rule.defaults))) not in _BUILDERS:
        _BUILDERS[key] = compile_builder(rule, append_unknown)
    return _BUILDERS[key]


def migrate_an_empty_database(config, revision, upgrade=command.upgrade):
    """The first time through the real migrations, and then by the statements that they ran."""
    connection = config.attributes["connection"]
    if statements := _MIGRATIONS.get(key := (connection.dialect.name, revision)):
        cursor = connection.connection.cursor()
        for sql, values in statements:
            cursor.execute(sql, values)
        return
    statements = []

    def note(_connection, _cursor, sql, values, *_):
        if not sql.lstrip().startswith(("SELECT", "PRAGMA", "BEGIN")):
            statements.append((sql, values))

    event.listen(connection, "before_cursor_execute", note)
    upgrade(config, revision)
    event.remove(connection, "before_cursor_execute", note)
    _MIGRATIONS[key] = statements
