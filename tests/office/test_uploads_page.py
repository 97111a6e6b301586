import pytest

from portal.worker.task_steps import run_tasks

ODD = "Daily receipts\n\nWho;When;How much\n1;1/20/2026;$12.50\n"


@pytest.fixture
def clerk(utility):
    utility.start().add_account("001", balance="100")
    return utility.staff()


def test_columns_are_mapped_checked_imported_once_and_remembered(utility, clerk):
    assert "Choose a column for the account, date and amount" in clerk.upload("payments", ODD).submit().text
    assert (
        "Only one column can be the date"
        in clerk.submit(column_0="account", column_1="date", column_2="date").text
    )
    assert "Payments to add 1 In all $12.50" in clerk.submit(column_2="amount").text
    assert utility.balance("001") == "100.00"
    form = clerk.fill()
    assert "sample.csv is imported" in clerk.post(*form).post(*form).text
    assert "already imported" in clerk.upload("payments", ODD).submit().text
    utility.load("payments", ODD.replace("12.50", "7.50"))
    assert utility.balance("001") == "80.00"


def test_every_bad_row_is_listed_and_nothing_is_imported(utility, clerk):
    clerk.upload("payments", "account,date,amount\n1,2026-01-20,5\n9,2026-01-20,5\n1,13/1/2026,5").submit()
    assert (
        "Row 3, column account: '9' is not a known account number. Row 4, column date: '13/1/2026'"
        in clerk.text
    )
    assert "is empty" in clerk.upload("payments", " ").text
    assert utility.balance("001") == "100.00"


def test_a_fixed_width_file_is_read_by_a_saved_layout(utility, clerk):
    spans = {"at_account": "2-6", "at_date": "7-12", "at_amount": "12-19"}
    clerk.open("/office/imports/layout?kind=payments")
    assert (
        "overlaps"
        in clerk.submit(name="Lockbox", line_start="D", decimals="2", date_order="MMDDYY", **spans).text
    )
    clerk.submit(at_amount="13-19")
    clerk.upload("payments", "H header\nD000010120260001250\nT 1", layout="Lockbox").submit().submit()
    utility.run("import", "payments", utility.write("box.txt", "D000010119260000750"), "--layout", "Lockbox")
    assert utility.amounts("payment", "001") == ["-7.50", "-12.50"]


def test_on_a_live_instance_a_large_file_waits_for_the_worker(utility):
    clerk = utility.start(at=None).staff()
    rows = "".join(f"{n},Sample,{n} Sample Road,residential,{'x' * 1000}\n" for n in range(60))
    clerk.upload("accounts", f"account,name,address,class,notes\n{rows}").submit()
    assert "You can leave this page" in clerk.text
    run_tasks(utility.open())
    assert "Accounts to add 60" in clerk.open(clerk.path).text


def test_old_codes_are_asked_about_once_and_an_address_is_put_together(utility, clerk):
    header = "Cust No,Name,Address,Rate Code,Mail Addr,City,State,Zip\n"
    clerk.upload("accounts", header + "1,Other,9 Elsewhere,RES,PO Box 1,Sampleton,MA,2134").submit()
    assert "Which class is “RES”?" in clerk.text
    assert (
        "account 001 is here already, and differs only in its zeros"
        in clerk.submit(code_0="residential").text
    )
    clerk.submit()
    utility.load("accounts", header + "7,Third,7 Elsewhere,RES,,Sampleton,MA,02134")
    assert [utility.export("codes", n)[0]["mailing_address"] for n in "17"] == [
        "PO Box 1, Sampleton, MA 02134",
        "7 Elsewhere, Sampleton, MA 02134",
    ]


def test_a_file_with_no_header_loses_no_row(utility, clerk):
    clerk.upload("payments", "1,1/20/2026,10.00,501\n1,1/20/2026,20.00,MO 77\n1,1/20/2026,30.00,504")
    assert (
        "Payments to add 3 In all $60.00"
        in clerk.submit(column_0="account", column_1="date", column_2="amount").text
    )


def test_look_alikes_are_not_misread(utility, clerk):
    for number in ("000501", "501"):
        utility.load("payments", f"account,date,amount,check number\n1,2026-01-20,60,{number}")
    assert utility.balance("001") == "40.00"
    assert "decimal comma" in utility.refuse_file(
        "payments", "account\tdate\tamount\n1\t2026-01-20\t$1,200\n1\t2026-01-20\t$45,50"
    )
    assert "Imported 1 read" in utility.load(
        "reads", "name,account,date,read\nTotal Auto Care,1,20260115,6000"
    )
