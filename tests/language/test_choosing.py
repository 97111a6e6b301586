import re

import pytest
from bs4 import BeautifulSoup

from portal.language.phrases import phrase
from portal.messaging.consent import consents_of
from portal.messaging.delivery import deliver_messages
from portal.messaging.enums import NoticeKind
from portal.messaging.notices import post_notice
from portal.messaging.texts import plain_text
from portal.web.text_replies import answer_text
from tests.support.files import pages_of
from tests.support.utility import PASSWORD

MARKUP = '<b id="x">Thank you.</b> {amount} &amp;'
PHONE = "+14055550101"


@pytest.fixture
def shared(sqlite_utility):
    """The owner reads Spanish, and the tenant English."""
    utility = sqlite_utility.start()
    utility.add_account(
        name="May",
        service_address=MARKUP,
        language="Spanish",
        email="owner1@example.com",
        phone=PHONE,
        tenant_name="Sample Tenant",
        tenant_email="tenant1@example.com",
    )
    utility.agree_to_texts()
    utility.bill("2026-01-26", 5000, read_on="2026-01-15")
    return utility


def language(visitor):
    return visitor.page.html["lang"]


def test_a_visitor_switches_and_stays_on_the_page(sqlite_utility):
    visitor = sqlite_utility.start().visitor().open("/rates").submit("Español")
    assert (visitor.path, language(visitor), visitor.page.h1.text) == ("/rates", "es", "Tarifas y reglas")
    assert "Escriba su contraseña." in visitor.open("/login").submit(email="a@example.com").text
    assert "No se encontró la página" in visitor.open("/nowhere").text
    assert language(visitor.submit("English")) == "en"
    address, fields = visitor.fill("Español")
    fields["language"] = "tlh"
    assert visitor.post(address, fields).status == 400


def test_someone_who_signs_up_in_spanish_is_written_to_in_spanish(sqlite_utility):
    utility = sqlite_utility.start()
    utility.add_account()
    visitor = utility.visitor().open("/register").submit("Español")
    visitor.submit(account="1", code=utility.code(), email="new@example.com")
    [email] = utility.messages("register")
    assert email.subject == "Confirme su correo"
    visitor.open(email.link).submit(password=PASSWORD)
    utility.pay("2026-01-20", 5)
    assert "Recibimos $5.00." in utility.messages()[-1].body


def test_a_members_choice_survives_a_new_sign_in_and_reaches_their_alerts(shared):
    shared.member(role="tenant").submit("Español")
    shared.member().submit("English")
    assert [language(shared.member(role=role)) for role in ("owner", "tenant")] == ["en", "es"]
    shared.pay("2026-01-26", 5)
    subjects = {each.recipient: each.subject for each in shared.messages()}
    assert subjects["owner1@example.com"] == "We have your payment"
    assert subjects["tenant1@example.com"] == "Recibimos su pago"


def test_owner_and_tenant_each_get_the_bill_in_their_own_language(shared):
    emails = {each.recipient: each.body for each in shared.messages("bill_ready")}
    assert "Cargos nuevos: $64.97" in emails["owner1@example.com"]
    assert "New charges: $64.97" in emails["tenant1@example.com"]
    [spanish] = pages_of(shared.member().follow("Facturas").follow("Factura del").download("PDF"))
    [english] = pages_of(shared.member(role="tenant").follow("Bills").follow("Bill for").download("PDF"))
    assert "2,000 galones × $6.99 por cada 1,000 galones" in spanish
    assert "2,000 gallons × $6.99 per 1,000 gallons" in english


def test_texts_and_replies_are_spanish_within_the_gsm_alphabet(shared):
    shared.clock("2026-02-24T12:00")
    text = [each.body for each in shared.messages("cutoff_warning") if each.channel == "sms"][-1]
    assert "a mas tardar el 24 de febrero" in text
    assert plain_text(text) == text
    with shared.district.write() as step:
        assert "Cta 1: Pague $" in answer_text(step, PHONE, "Saldo", "1")
        assert "No recibira mas textos" in answer_text(step, PHONE, "alto", "2")


def test_a_persons_text_stays_text(shared):
    member = shared.member().follow("Facturas").follow("Factura del")
    assert f"Nombre May Dirección del servicio {MARKUP}" in member.text
    assert not member.page.select("#x")


def test_a_clerk_sets_a_persons_language_and_the_office_stays_english(shared):
    tenant, clerk = shared.member(role="tenant"), shared.staff()
    clerk.client.set_cookie("language", "es")
    clerk.open("/office/people/2").submit("Save", language="es")
    assert [language(tenant.open("/")), language(clerk), language(clerk.open("/rates"))] == ["es", "en", "en"]


def test_an_unknown_language_in_an_import_is_refused(sqlite_utility):
    text = "account,name,service_address,class,language\n1,Sample,1 Sample Road,residential,Klingon"
    assert re.search("must be English.* Spanish", sqlite_utility.start().refuse_file("accounts", text))


def test_a_call_has_a_spanish_voice_and_an_email_a_spanish_link(
    sqlite_utility, twilio_server, mail_server, real_time
):
    utility = sqlite_utility
    real_time.set("2026-01-20T12:00-06:00")
    utility.configure(**mail_server.settings | twilio_server.settings)
    utility.start(at=None).add_account(email="owner1@example.com", language="es")
    utility.member().open("/accounts/1/alerts/phone").submit(phone=PHONE, channel="voice", agreed="yes")
    utility.read("2026-01-15", 5000)
    utility.run("bill")
    deliver_messages(utility.district)
    assert 'language="es-US"' in twilio_server.calls[0]["Twiml"]
    assert "Le llamamos de Cedar Hollow Utility District. Su código es" in twilio_server.calls[0]["Twiml"]
    assert "Para pagar sin iniciar sesión:" in mail_server.received[-1].get_content()


@pytest.mark.parametrize(
    ("address", "headers", "is_secure"),
    [
        ("http://localhost", {}, False),
        ("http://localhost", {"X-Forwarded-Proto": "https"}, True),
        ("https://localhost", {}, True),
        ("http://pay.example.com", {}, True),
    ],
)
def test_the_language_cookie_is_secure_whenever_the_session_cookie_is(
    sqlite_utility, address, headers, is_secure
):
    client = sqlite_utility.start(at=None).app.test_client()
    page = client.get(f"{address}/rates", headers=headers)
    token = BeautifulSoup(page.text, "lxml").select_one("[name=csrf_token]")["value"]
    switched = client.post(
        f"{address}/language",
        data={"language": "es", "csrf_token": token},
        headers=headers | {"Referer": f"{address}/rates"},
    )
    [session_cookie] = page.headers.getlist("Set-Cookie")
    [language_cookie] = [c for c in switched.headers.getlist("Set-Cookie") if c.startswith("language=es")]
    assert ("; Secure" in session_cookie, "; Secure" in language_cookie) == (is_secure, is_secure)


@pytest.mark.parametrize("typed", ["Your alerts are saved.", "cannot be negative"])
def test_what_staff_typed_is_never_altered_even_if_the_catalog_has_it(shared, typed):
    assert phrase(typed).in_language("es") != typed
    shared.member().open("/accounts/1/alerts").submit("Guardar", notices=["email", "sms", "voice"])
    with shared.district.write() as step:
        post_notice(step, NoticeKind.GENERAL, typed, "", None, is_emergency=False)
    shared.staff().open("/office/bills/1/cancel").submit(reason=typed)
    shared.clock("2026-01-26T13:00")

    notices = [message for message in shared.messages("district_notice") if message.language == "es"]
    assert {message.channel: typed in message.body for message in notices} == {
        "email": True,
        "sms": True,
        "voice": True,
    }
    assert typed in shared.visitor().open("/").submit("Español").text
    canceled = {message.recipient: message.body for message in shared.messages("bill_cancelled")}
    assert typed in canceled["owner1@example.com"].split("\n\n")


def test_a_consent_is_read_in_spanish_and_recorded_in_english(shared):
    member = shared.member().open("/accounts/1/alerts/phone")
    assert "Acepto recibir" in member.text
    member.submit(agreed="yes").submit(code=re.search(r"\d{6}", shared.messages("phone_code")[0].body)[0])
    with shared.district.read() as step:
        assert consents_of(step, [1])[1].wording.startswith("I agree to automated texts and calls from Cedar")
