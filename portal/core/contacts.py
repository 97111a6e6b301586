"""Email addresses and phone numbers, checked for form only: nothing is looked up on the network."""

import re
import unicodedata

from portal.core.errors import InvalidValue, WrongFormat
from portal.core.parsing import clean_text
from portal.language.catalog import languages
from portal.language.phrases import alternatives, phrase


def parse_email(text: str) -> str:
    from email_validator import EmailNotValidError, validate_email

    try:
        checked = validate_email(
            clean_text(text), check_deliverability=False, allow_smtputf8=False, test_environment=True
        )
    except EmailNotValidError:
        raise WrongFormat(phrase("an email address, such as name@example.com")) from None
    return (checked.ascii_email or checked.normalized).lower()


def parse_phone(text: str) -> str:
    """The number in E.164 form, read as a US number unless it starts with a country code."""
    import phonenumbers

    complaint = WrongFormat(phrase("a phone number with its area code, such as (405) 555-0100"))
    try:
        phone = phonenumbers.parse(clean_text(text), "US")
    except phonenumbers.NumberParseException:
        raise complaint from None
    if phonenumbers.is_possible_number_with_reason(phone) != phonenumbers.ValidationResult.IS_POSSIBLE:
        raise complaint
    return phonenumbers.format_number(phone, phonenumbers.PhoneNumberFormat.E164)


def parse_language(text: str) -> str:
    """Return the code of a language on offer, from a code or a name: `es`, `spa`, `Spanish`, `Español`."""
    from babel import Locale

    written = _without_accents(text.partition("-")[0])
    english_names = []
    for code in languages():
        locale = Locale.parse(code)
        english_name = locale.english_name or code
        names = [code, english_name, english_name[:3]]
        names += [locale.get_display_name(other) or code for other in languages()]
        if written in map(_without_accents, names):
            return code
        english_names.append(english_name)
    raise InvalidValue(f"must be {alternatives(english_names)}")


def _without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))


def show_phone(e164: str) -> str:
    if e164.startswith("+1") and len(e164) == 12:
        return f"({e164[2:5]}) {e164[5:8]}-{e164[8:]}"
    return e164


def address_lines(address: str) -> list[str]:
    """`PO Box 5, Town, OK 73000` on two lines, as the post office likes it."""
    parts = re.fullmatch(r"(.+), ?([^,]+,? [A-Za-z]{2},? \d{5}(?:-\d{4})?)", address)
    return [parts[1], parts[2]] if parts else [address]


def has_zip_code(address: str) -> bool:
    return bool(re.search(r"\w\W+\d{5}(-?\d{4})?\W*$", address))


def address_start(address: str) -> str:
    """Return the house number and the street's first word, which people write the same way."""
    words = re.findall(r"\w+", address.lower())
    return " ".join(words[:2])
