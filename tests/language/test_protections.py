"""Help before a shut-off leaves no English on a member's pages or in their messages."""

import pytest

from tests.support.files import PDF, upload
from tests.support.pseudo_language import english_in, english_on

DATA = "Cedar Hollow Utility District UD Street OK Ελληνικά Clinic Aid Niece"
OFFICE = "/office/accounts/1"


@pytest.mark.long
def test_each_protection_from_its_start_to_its_end(sqlite_utility, pseudo_language):
    utility = sqlite_utility.start()
    utility.add_account(
        email="owner1@example.com", language=pseudo_language, balance="100", balance_due_date="2026-01-15"
    )
    member = utility.member()
    member.client.set_cookie("language", pseudo_language)
    english = set()

    def look(page):
        for signed_terms in page.page.select("main [lang=en]"):  # The record is kept in English.
            signed_terms.extract()
        english.update(english_on(page, DATA))
        return page

    look(look(member.open("/accounts/1/third-party")).submit(name="Sample Niece"))
    look(member.submit(name="Sample Niece", email="niece@example.com"))
    utility.clock("2026-01-25T12:00")
    for kind, answers in (
        ("medical", {"certified_by": "Sample Clinic", "certificate": upload(PDF)}),
        ("later_due_date", {}),
    ):
        look(member.open(f"/accounts/1/requests/new/{kind}"))
        if not member.path.endswith("/sign"):
            look(member.submit(**answers))
        look(member.sign())
        utility.decide()
    clerk = utility.staff()
    clerk.open(f"{OFFICE}/pledge").submit(agency="Sample Aid", amount="20", expected_on="2026-01-30")
    clerk.open(f"{OFFICE}/bankruptcy").submit(case_number="26-1", filed_on="2026-01-25")
    look(member.open("/"))
    utility.clock("2026-02-26T12:00")
    clerk.open(OFFICE).follow("Close the case").submit(outcome="dismissed", reason="Sample")
    look(member.open("/accounts/1/bills"))

    messages = utility.messages()
    assert {"protection", "third_party", "warning_copy"} <= {message.topic for message in messages}
    for message in messages:
        english |= english_in(f"{message.subject}\n{message.body}", DATA)
    assert english == set()
