"""Turns an account's unbilled reads into periods, and says which of them must wait for staff."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, takewhile

from portal.accounts.tables import Account
from portal.core.bulk import plain
from portal.core.units import SMALL_MONTH, Unit
from portal.core.wording import number
from portal.district.instance import Step
from portal.language.dates import long_date
from portal.metering.history import baseline, plain_periods
from portal.metering.meters import meters_by_account, open_reads
from portal.metering.prepay_usage import PrepayUsage, prepay_usage_of
from portal.metering.register import ReadHold, backwards_hold, measure
from portal.metering.tables import Meter, Read, UsagePeriod
from portal.policy.model import MONTHS_IN, Policy

_DAYS_IN_MONTH = 30
SHORTEST_PERIOD_DAYS = 7
_new_period = plain(UsagePeriod)


@dataclass(frozen=True)
class OpenPeriod:
    usage: UsagePeriod  # Not saved until it is billed.
    earlier: Sequence[UsagePeriod]
    stretches: Sequence[Sequence[Read]]  # Each connection's reads, from the opening one to the closing one.
    hold: ReadHold | None
    corrections: Sequence[tuple[UsagePeriod, Decimal]] = ()  # Estimated periods, each with its true share.

    @property
    def meters(self) -> list[Meter]:
        return [reads[-1].meter for reads in self.stretches]

    @property
    def reads_used_up(self) -> list[int]:
        """The closing read stays, to open the next period."""
        return [read.id for reads in self.stretches for read in reads[:-1]]


@dataclass(frozen=True)
class Unbilled:
    """`rounds` has the periods of each bill to come, oldest first: one for each meter billed apart."""

    rounds: list[list[OpenPeriod]]
    reads: list[Read]
    running: PrepayUsage = field(default_factory=PrepayUsage)  # For prepay, which has no rounds.

    @property
    def holds(self) -> list[ReadHold]:
        """Only the earliest: what follows a doubtful read cannot be judged until that one is settled."""
        by_round = ([period.hold for period in periods if period.hold] for periods in self.rounds)
        return next(filter(None, by_round), self.running.holds)

    @property
    def ready(self) -> Iterator[list[OpenPeriod]]:
        for periods in self.rounds:
            if any(period.hold for period in periods):
                return
            yield periods


def cycle_months(policy: Policy, account: Account) -> int:
    months = next((n for cycle, n in MONTHS_IN.items() if cycle == account.attributes.get("cycle")), None)
    return months or MONTHS_IN[policy.billing.cycles[0]]


def find_unbilled(step: Step, accounts: Sequence[Account]) -> dict[int, Unbilled]:
    ids = [account.id for account in accounts]
    meters, history = meters_by_account(step, ids), plain_periods(step, ids)
    reads = defaultdict(list)
    for read in open_reads(step, ids):
        reads[read.meter.account_id].append(read)
    return {
        account.id: _unbilled(
            step.policy, account, meters[account.id], reads[account.id], history[account.id]
        )
        for account in accounts
    }


def _unbilled(
    policy: Policy, account: Account, meters: list[Meter], reads: list[Read], history: list[UsagePeriod]
) -> Unbilled:
    if account.plan == "prepay":
        unit = policy.classes[account.class_key].unit
        return Unbilled([], reads, prepay_usage_of(policy.reads, unit, reads, history))
    cycle_days = _DAYS_IN_MONTH * cycle_months(policy, account)
    # A check read just after a bill waits for the next one, or it would bring a second monthly minimum.
    fewest_days = (
        SHORTEST_PERIOD_DAYS if history and not (policy.billing.proration or account.closed_on) else 0
    )
    usable = [read for read in reads if read.decision != "discarded"]
    stretches = {
        position: _cut([read for read in usable if read.meter.position == position], cycle_days, fewest_days)
        for position in sorted({meter.position for meter in meters})
    }
    groups = (
        {0: _combine(list(stretches.values()))}
        if account.combine_meters
        else {position: [[one] for one in cut] for position, cut in stretches.items()}
    )
    rounds: defaultdict[int, list[OpenPeriod]] = defaultdict(list)
    for position, group in groups.items():
        earlier = [period for period in history if period.position == position]
        for index, together in enumerate(group):
            period = _open_period(policy, account, position, together, earlier)
            rounds[index].append(period)
            earlier = [*earlier, period.usage]
    return Unbilled(list(rounds.values()), reads)


def _cut(reads: list[Read], cycle_days: int, fewest_days: int) -> list[list[Read]]:
    """Splits reads into periods about a cycle long, working back from the latest.

    Two months of monthly reads are two bills, each with its own minimum and blocks. A re-read, or a month
    of daily reads, is still one.
    """
    ends = [index for index, read in enumerate(reads) if index and read.kind == "regular"]

    def days(first: int, last: int) -> int:
        return (reads[last].read_on - reads[first].read_on).days

    stretches: list[list[Read]] = []
    end = max((index for index in ends if days(0, index) >= fewest_days), default=0)
    while end:
        starts = [i for i in ends if min(days(0, i), days(i, end)) >= cycle_days * 2 // 3]
        start = min((abs(days(i, end) - cycle_days), -i, i) for i in [0, *starts])[-1]
        stretches.insert(0, reads[start : end + 1])
        end = start
    return stretches


def _combine(connections: list[list[list[Read]]]) -> list[list[list[Read]]]:
    """Pairs up the periods of combined meters. None is billed until every meter has been read."""
    if not all(connections):
        return []
    if len({len(stretches) for stretches in connections}) == 1:
        return [list(together) for together in zip(*connections, strict=True)]
    return [[[cut[0][0], *(read for reads in cut for read in reads[1:])] for cut in connections]]


def _open_period(
    policy: Policy, account: Account, position: int, stretches: list[list[Read]], earlier: list[UsagePeriod]
) -> OpenPeriod:
    customer_class = policy.classes[account.class_key]
    by_meter = [list(same) for reads in stretches for _, same in groupby(reads, lambda read: read.meter_id)]
    spans = [measure(reads[0], reads[-1], policy.reads) for reads in by_meter]
    used = sum((span.used for span in spans), Decimal(0))
    size = customer_class.round_usage_down_to
    if earlier:
        carried_in = earlier[-1].carried_out
    else:  # The old system cut the last register down too, so what it left over is still unbilled.
        opening = (reads[0].register * reads[0].meter.multiplier for reads in stretches)
        carried_in = sum((register % size for register in opening), Decimal(0)) if size else Decimal(0)
    starts_on = min(reads[0].read_on for reads in stretches)
    ends_on = max(reads[-1].read_on for reads in stretches)
    is_estimate = any(reads[-1].is_estimate for reads in stretches)
    corrections = (
        [] if is_estimate else _true_shares(earlier, carried_in + used, (ends_on - starts_on).days, size)
    )
    moved_back = sum((share - period.billed for period, share in corrections), Decimal(0))
    billable = max(carried_in + used - moved_back, Decimal(0))
    usage = _new_period(
        account_id=account.id,
        position=position,
        starts_on=starts_on,
        ends_on=ends_on,
        moved_back=moved_back,
        is_estimate=is_estimate,
        class_key=account.class_key,
        used=used,
        carried_in=carried_in,
        billed=billable - billable % size if size else billable,
        spans=spans,
    )
    return OpenPeriod(
        usage, earlier, stretches, _hold(policy, customer_class.unit, usage, by_meter, earlier), corrections
    )


def _true_shares(
    earlier: list[UsagePeriod], used: Decimal, days: int, size: Decimal | None
) -> list[tuple[UsagePeriod, Decimal]]:
    """Spreads the usage since the last true read over its days, so no month gets another's dear blocks."""
    estimated = list(takewhile(lambda period: period.is_estimate, reversed(earlier)))[::-1]
    total = used + sum(each.billed for each in estimated)
    lengths = [(each.ends_on - each.starts_on).days for each in estimated]
    if total < 0:  # Lower than the last true read, too.
        return []
    shares = [total * length / max(days + sum(lengths), 1) for length in lengths]
    return [(period, share - share % (size or 1)) for period, share in zip(estimated, shares, strict=True)]


def _hold(
    policy: Policy, unit: Unit, usage: UsagePeriod, by_meter: list[list[Read]], earlier: list[UsagePeriod]
) -> ReadHold | None:
    closing = [(span, reads[-1]) for span, reads in zip(usage.spans, by_meter, strict=True)]
    for span, read in closing:
        is_explained = span.from_estimate and usage.carried_in + usage.used >= usage.moved_back
        if (hold := backwards_hold(span, read)) and not is_explained:
            return hold
    usual, times = baseline(earlier, policy.reads), policy.reads.hold_above_times_baseline
    span, read = max(closing, key=lambda pair: pair[0].used)
    # After an idle spell, ten times nothing would hold every read.
    if (
        usual is None
        or Fraction(usage.used - usage.moved_back) <= (usual or SMALL_MONTH[unit]) * Fraction(times)
        or read.decision
    ):
        return None
    note = (
        f"{number(usage.used)} {unit} up to {long_date(usage.ends_on)} is over {number(times)} times "
        f"the usual {number(usual, 0 if usual > 100 else 1)}."
    )
    return ReadHold(read, "high", note)
