"""When asking for a visit again opens a second order."""

from portal.accounts.lookup import lock_account
from portal.fieldwork.enums import OrderKind
from portal.fieldwork.orders import order_visit


def test_a_form_sent_twice_opens_one_order_and_another_with_the_same_words_opens_a_second(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    clerk = utility.staff()
    form_id = clerk.open("/office/accounts/1/order").page.select_one("[name=form_id]")["value"]
    for _ in range(2):
        clerk.open("/office/accounts/1/order").submit(form_id=form_id, kind="service_call", reason="Noisy")
    assert utility.orders() == [("service_call", "open")]
    clerk.open("/office/accounts/1/order").submit(kind="service_call", reason="Noisy")
    assert utility.orders() == [("service_call", "open")] * 2


def test_one_new_meter_is_set_however_the_order_is_worded(sqlite_utility):
    sqlite_utility.start().add_account()
    with sqlite_utility.district.write() as step:
        account = lock_account(step, 1)
        first = order_visit(step, account, OrderKind.NEW_METER, "A new membership is paid for.")
        assert order_visit(step, account, OrderKind.NEW_METER, "The membership is paid.") is first
