"""The little that members and visitors read of the demo and the reports."""

from portal.accounts.tables import Occupancy
from portal.demo import sign_ins
from portal.district.enums import DemoStage
from portal.district.instance import lock_instance
from portal.language.choice import reading_in
from portal.reports.exports import usage_rows
from portal.reports.green_button import usage_feed
from tests.support.pseudo_language import english_in


def test_the_sample_sign_ins_are_translated_and_the_usage_files_are_not(sqlite_utility, pseudo_language):
    sqlite_utility.start().add_account(email="owner@example.com")
    sqlite_utility.bill("2026-01-20", 5000, read_on="2026-01-15")
    with sqlite_utility.district.write() as step:
        lock_instance(step).demo = DemoStage.READY
        sign_ins.add_staff_and_members(step)
        descriptions = [sample.who.in_language(pseudo_language) for sample in sign_ins.listed(step)]
        assert len(descriptions) == 4
        assert english_in("\n".join(descriptions)) == set()

        viewer = step.db.get_one(Occupancy, 1)
        english_feed = usage_feed(step, viewer, "https://pay.example.com", by_interval=False)
        with reading_in(pseudo_language):
            assert usage_feed(step, viewer, "https://pay.example.com", by_interval=False) == english_feed
            header, row = usage_rows(step, viewer)
    assert ",".join(header) == "from,to,meter,from_read,to_read,multiplier,usage,unit"
    assert row[-2:] == ("5000", "gallons")
