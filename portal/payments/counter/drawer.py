"""The cash drawer: all that staff have keyed since it was last closed. A file's payments were never in it."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Select, String, cast, select
from sqlalchemy.orm import aliased, selectinload

from portal.accounts import audit
from portal.accounts.tables import Account
from portal.core.errors import InvalidAnswer, InvalidValue, NotFound, PortalError
from portal.core.money import dollars
from portal.district.instance import Step, lock_instance
from portal.identity.secrets import digest
from portal.ledger.tables import Entry
from portal.payments.tables import DrawerClose, DrawerItem

_PAYMENTS = select(Entry, Account).join(Account).options(selectinload(Account.occupancies)).order_by(Entry.id)


@dataclass(frozen=True)
class Drawer:
    payments: Sequence[tuple[Entry, Account]]
    close: DrawerClose | None = None

    @property
    def checks(self) -> list[tuple[Entry, Account]]:
        return [each for each in self.payments if each[0].method != "cash"]

    @property
    def check_cents(self) -> int:
        return -sum(entry.amount_cents for entry, _ in self.checks)

    @property
    def cash_cents(self) -> int:
        return -sum(entry.amount_cents for entry, _ in self.payments) - self.check_cents

    @property
    def key(self) -> str:
        """Stands for just these payments."""
        return digest(repr([entry.id for entry, _ in self.payments]))[:32]


def open_drawer(step: Step) -> Drawer:
    """A payment keyed by mistake was never there. One that was moved or returned since still was."""
    reversal, moved = aliased(Entry), aliased(Entry)
    is_reversed = select(reversal.id).where(reversal.reverses_id == Entry.id, ~reversal.is_return).exists()
    is_moved = (
        select(moved.id).where(moved.key == "moved:" + cast(Entry.id, String)).correlate(Entry).exists()
    )
    is_deposited = select(DrawerItem).where(DrawerItem.entry_id == Entry.id).exists()
    return _drawer(
        step, _PAYMENTS.where(Entry.key.startswith("counter:"), ~is_deposited, ~is_reversed | is_moved)
    )


def close_drawer(step: Step, shown: str, counted_cents: int, note: str) -> int:
    """`shown` is the key of the drawer that was counted. Sending the form twice closes it once."""
    lock_instance(step)
    if earlier := step.db.scalar(select(DrawerClose.id).filter_by(key=shown)):
        return earlier
    drawer = open_drawer(step)
    if not drawer.payments or drawer.key != shown:
        raise PortalError("The drawer has changed since you opened this page. Please count it again.")
    if counted_cents < 0:
        raise InvalidValue("cannot be negative", "counted")
    if (over := counted_cents - drawer.cash_cents) and not note:
        raise InvalidAnswer(f"The cash is {over_or_short(over)}. Count it again, or write a note.", "note")
    close = DrawerClose(
        key=shown, closed_at=step.now, author=step.author, counted_cents=counted_cents, note=note
    )
    step.db.add(close)
    step.db.flush()
    step.db.add_all(DrawerItem(entry_id=entry.id, close_id=close.id) for entry, _ in drawer.payments)
    summary = f"Closed the drawer, for a deposit of {dollars(counted_cents + drawer.check_cents)}"
    audit.record(step, None, summary + (f". The cash was {over_or_short(over)}: {note}" if over else ""))
    return close.id


def closed_drawer(step: Step, close_id: int) -> Drawer:
    if (close := step.db.get(DrawerClose, close_id)) is None:
        raise NotFound("There is no such deposit slip.")
    return _drawer(step, _PAYMENTS.join(DrawerItem).where(DrawerItem.close_id == close_id), close)


def recent_closes(step: Step, before_id: int = 0) -> list[Drawer]:
    query = select(DrawerClose.id).order_by(DrawerClose.id.desc()).limit(10)
    return [
        closed_drawer(step, each)
        for each in step.db.scalars(query.where(DrawerClose.id < before_id) if before_id else query).all()
    ]


def over_or_short(cents: int) -> str:
    return f"{dollars(abs(cents))} {'over' if cents > 0 else 'short'}"


def _drawer(step: Step, query: Select[Entry, Account], close: DrawerClose | None = None) -> Drawer:
    return Drawer([(entry, account) for entry, account in step.db.execute(query)], close)
