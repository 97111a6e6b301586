"""Sample accounts, each brought to the day of a bill. At the example rates, 5,000 gallons cost $64.97."""

from datetime import date

from portal.core.calendar import add_months
from tests.payments.test_autopay import sign_up
from tests.payments.test_returns import bounce
from tests.requests.test_leaks import ask, leaked

ADDRESS = {"mailing_address": "PO Box 5, Sampleton, OK 73000"}


def plain(utility, **columns):
    utility.start().add_account(meter="M7", **ADDRESS, **columns)
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.pay_at("2026-02-10T10:00", "64.97")
    utility.bill("2026-02-26", 8433, read_on="2026-02-15")  # 30 + 6.93 + 13.98 + 3.04 = 53.95
    return utility


def with_a_year_behind(utility, **columns):
    """Fourteen months, with no read in July."""
    utility.start().add_account(meter="M7", **ADDRESS, **columns)
    register = 0
    monthly = [3400, 3560, 3900, 4300, 5200, 6100, 0, 13900, 5600, 4400, 3800, 3500, 3300, 4075]
    for month, used in enumerate(monthly):
        day = add_months(date(2026, 1, 26), month)
        register += used
        if used:
            utility.bill(day, register, read_on=day.replace(day=15))
        if used and month < 13:
            utility.pay(day, utility.balance())
    return utility


def past_due(utility, **columns):
    """January's bill brought its penalty, and February's is out two days before the cutoff."""
    utility.start().add_account(meter="M7", **ADDRESS, **columns)
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.bill("2026-02-22", 8433, read_on="2026-02-15")
    return utility


def reconnected(utility, **columns):
    """It was locked, and paid the bill, the penalty and $200 of fees."""
    utility.start().add_account(meter="M7", **ADDRESS, **columns)
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.pay_at("2026-02-25T10:00", "271.47")
    utility.bill("2026-02-26", 8433, read_on="2026-02-15")
    return utility


def on_an_arrangement(utility, **columns):
    """A leak bill comes down to $261.22. After $145.86 is paid, $115.36 goes on six installments."""
    leaked(utility, **ADDRESS, **columns)
    ask(utility.member(), may_spread="yes")
    utility.decide()
    utility.pay("2026-02-26", "145.86")
    utility.member().ask("arrangement")
    utility.decide()
    utility.pay_at("2026-03-10T10:00", "19.22")
    utility.bill("2026-03-26", 68_433, read_on="2026-03-15")
    return utility


def in_credit(utility, **columns):
    utility.start().add_account(meter="M7", **ADDRESS, **columns)
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.pay_at("2026-02-10T10:00", "150.00")
    utility.bill("2026-02-26", 8433, read_on="2026-02-15")
    return utility


def on_autopay(utility, **columns):
    plain(utility, **columns)
    sign_up(utility)
    return utility


def with_two_meters(utility, language="en"):
    """Water and sewer, under the Security policy."""
    utility.start("security")
    rows = [
        f"1,Sample Owner,1 Sample Road,residential,{meter},3/4,2025-12-15,{read},{language}"
        for meter, read in (("M7", 187567), ("M8", 0))
    ]
    header = "account,name,service_address,class,meter,meter_size,last_read_date,last_read,language"
    utility.load("accounts", "\n".join([header, *rows]))
    utility.clock("2026-01-26T12:00")
    utility.load("reads", "meter,date,read\nM7,2026-01-15,191000\nM8,2026-01-15,7000\n")
    utility.run("bill")
    return utility


def with_a_returned_check(utility, **columns):
    utility.start().add_account(meter="M7", **ADDRESS, **columns)
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    utility.pay_at("2026-02-02T10:00", "64.97")
    utility.clock("2026-02-05T10:00")
    bounce(utility)
    utility.pay_at("2026-02-10T10:00", "99.97", method="cash")
    utility.bill("2026-02-26", 8433, read_on="2026-02-15")
    return utility
