"""All that payments says to a payer, and all that it stores for them to read, follows their language."""

import pytest
from sqlalchemy import select

from portal.accounts.tables import Person
from portal.core.errors import PortalError
from portal.identity.sessions import find_login
from portal.ledger.enums import EntryKind, PaymentMethod
from portal.ledger.tables import Entry
from portal.messaging.enums import AlertGroup
from portal.payments.autopay import mandates
from portal.payments.autopay.advice import autopay_advice
from portal.payments.counter import corrections
from portal.payments.counter.taking import take_payment
from portal.payments.enums import ProviderReversalKind, SandboxFate
from portal.payments.online import saved_methods
from portal.payments.online.attempts import Payer, prepare_attempt
from portal.payments.online.checkout import begin_checkout
from portal.payments.online.sandbox_gateway import SandboxGateway
from portal.payments.online.settling import recheck
from portal.payments.online.warnings import fingerprint, payment_warnings
from portal.payments.receiving import OfficePayment
from portal.payments.reversals.returns import return_payment
from portal.payments.tables import Attempt, Autopay
from tests.support.pseudo_language import english_in

EMAIL = "owner1@example.com"
DATA = "Cedar Hollow Utility District nsf"


@pytest.fixture
def owing(sqlite_utility, pseudo_language):
    """The owner of account 1 reads the made-up language, and owes $100 by Feb 15."""
    utility = sqlite_utility.start()
    utility.add_account(balance="100", balance_due_date="2026-02-15", email=EMAIL)
    utility.member()
    with utility.district.write() as step:
        step.db.scalars(select(Person)).one().language = pseudo_language
    return utility


def sign_up(utility, fate):
    with utility.district.write() as step:
        autopay = mandates.sign_mandate(step, find_login(step, EMAIL), 1, PaymentMethod.CARD, 20_000, "test")
    saved_methods.open_setup(utility.district, autopay.method, EMAIL, "/")
    SandboxGateway(utility.district).approve(autopay.method.reference, PaymentMethod.CARD, fate)
    saved_methods.refresh(utility.district, autopay.method.reference)
    utility.work()


def pay_online(utility, cents, method, fate=SandboxFate.WORKS):
    """Return the attempt, and the warnings on its check page."""
    with utility.district.write() as step:
        attempt = prepare_attempt(step, Payer(find_login(step, EMAIL).id, EMAIL), 1, cents, "form", method)
        warnings = payment_warnings(step, attempt)
        shown = fingerprint(step, attempt)
    begin_checkout(utility.district, attempt.reference, shown, "")
    SandboxGateway(utility.district).approve(attempt.reference, method, fate)
    return recheck(utility.district, attempt.reference), warnings


def english_stored_or_sent(utility, language):
    with utility.district.read() as step:
        phrases = []
        for entry in step.db.scalars(select(Entry).where(Entry.kind != EntryKind.OPENING_BALANCE)):
            phrases += [entry.full_description, entry.reason]
        for attempt in step.db.scalars(select(Attempt)):
            phrases += [attempt.failure, attempt.method_label]
        phrases += step.db.scalars(select(Autopay.end_reason))
    texts = [phrase.in_language(language) for phrase in phrases]
    for message in utility.messages():
        if message.topic.group == AlertGroup.PAYMENTS:
            texts += [message.subject, message.body]
    return english_in("\n".join(texts), DATA)


def topics_sent(utility):
    return {message.topic for message in utility.messages() if message.topic.group == AlertGroup.PAYMENTS}


def test_payments_and_their_reversals(owing, pseudo_language):
    gateway = SandboxGateway(owing.district)
    by_card, _warnings = pay_online(owing, 4000, PaymentMethod.CARD)
    _by_bank, warnings = pay_online(owing, 9000, PaymentMethod.BANK, SandboxFate.INSUFFICIENT_FUNDS)
    assert len(warnings) == 2
    with owing.district.write("clerk") as step:
        with pytest.raises(PortalError) as refusal:
            prepare_attempt(step, Payer(guest="guest"), 1, 1, "form")
        warnings += [refusal.value.message]
        warnings += payment_warnings(step, prepare_attempt(step, Payer(guest="guest"), 1, 500, "form"))
    assert english_in("\n".join(warning.in_language(pseudo_language) for warning in warnings)) == set()
    gateway.add_reversal(by_card.reference, "refund", ProviderReversalKind.REFUND, 1000)
    gateway.add_reversal(by_card.reference, "dispute", ProviderReversalKind.DISPUTE, 3000)
    recheck(owing.district, by_card.reference)
    gateway.win_dispute("dispute")
    recheck(owing.district, by_card.reference)
    owing.clock("2026-01-26T09:00")
    with owing.district.write("clerk") as step:
        mistaken = take_payment(step, OfficePayment(1, 100, step.now, reference="1042"), "a")
        corrections.reverse_mistake(step, mistaken.id, "nsf")
        return_payment(step, take_payment(step, OfficePayment(1, 200, step.now), "b").id, "nsf")
    assert topics_sent(owing) == {
        "payment_received",
        "payment_pending",
        "payment_failed",
        "payment_limit",
        "refund",
    }
    assert english_stored_or_sent(owing, pseudo_language) == set()
    assert "\nnsf" in owing.messages("payment_failed")[-1].body  # As the clerk typed it.


def test_autopay_speaks_the_members_language_and_keeps_its_mandate_in_english(owing, pseudo_language):
    sign_up(owing, SandboxFate.EXPIRING)
    owing.clock("2026-02-10T09:00")
    with owing.district.write("clerk") as step:
        autopay = mandates.autopay_on(step, 1)
        shown = [
            autopay_advice(step, autopay).message,
            *mandates.mandate_text(step, autopay.occupancy.account),
        ]
        mandates.turn_off_by_member(step, autopay.occupancy)
    assert english_in("\n".join(phrase.in_language(pseudo_language) for phrase in shown), DATA) == set()
    assert topics_sent(owing) == {"autopay", "autopay_failed"}
    assert english_stored_or_sent(owing, pseudo_language) == set()
    assert autopay.mandate == (
        "I allow Cedar Hollow Utility District to charge the card or bank account that I choose for what is "
        "due on account 1, on the 10th of each month or the next business day.\n"
        "The amount varies. If it is over my limit, nothing is drawn, I am told, "
        "and I must pay another way.\n"
        "I get a reminder 3 days before each draft, and another if the amount goes up. "
        "There is no convenience fee.\n"
        "A payment that the bank returns costs $35.00.\n"
        "If it is returned after the due date, the late fee applies.\n"
        "If it is returned after the shut-off date, service is shut off then, with the shut-off fees.\n"
        "This lasts until I turn it off, online or by calling the office, or until I leave the account.\n"
        "My limit is $200.00."
    )
