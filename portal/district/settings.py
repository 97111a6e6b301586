"""Where an instance lives and how it reaches its providers: settings.toml, overridden by the environment."""

import os
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from portal.core.errors import PortalError
from portal.core.files import read_text
from portal.district.enums import SmtpSecurity

TEMPLATE = """\
# Remove the # from a line to use it. An environment variable of the same name in capitals
# overrides it. A sandbox ignores the provider settings. This file holds secrets: keep it private.

# The address members use. Links in email and the return from Stripe are built from it.
# portal_public_url = "https://pay.example.org"
# How many reverse proxies stand in front, so that sign-in throttling sees the visitor's address.
# portal_trusted_proxies = 1

# stripe_secret_key = ""
# stripe_webhook_secret = ""

# smtp_host = "smtp.example.org"
# smtp_port = 587
# smtp_security = "starttls"  # or "tls", or "none"
# smtp_username = ""
# smtp_password = ""
# smtp_from = "billing@example.org"

# twilio_account_sid = ""
# twilio_auth_token = ""
# twilio_from = "+14055550100"
# twilio_messaging_service_sid = ""  # Optional. Texts then go through this service.

# Where prepay disconnect and reconnect orders are posted, and the secret that signs them.
# meter_webhook_url = "https://meters.example.org/orders"
# meter_webhook_secret = ""
"""


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    folder: Path
    database_url: str = Field("", repr=False)
    portal_public_url: str = ""
    portal_trusted_proxies: int = Field(0, ge=0)
    stripe_secret_key: str = Field("", repr=False)
    stripe_webhook_secret: str = Field("", repr=False)
    stripe_api_base: str = ""
    smtp_host: str = ""
    smtp_port: int = Field(587, ge=1, le=65535)
    smtp_security: SmtpSecurity = SmtpSecurity.STARTTLS
    smtp_username: str = ""
    smtp_password: str = Field("", repr=False)
    smtp_from: str = ""
    twilio_account_sid: str = ""
    twilio_auth_token: str = Field("", repr=False)
    twilio_from: str = ""
    twilio_messaging_service_sid: str = ""
    twilio_api_base: str = ""
    meter_webhook_secret: str = Field("", repr=False)
    meter_webhook_url: str = Field("", repr=False)

    @field_validator("portal_public_url")
    @classmethod
    def _is_a_site(cls, url: str) -> str:
        parts = urlsplit(url)
        if url and (parts.scheme not in ("http", "https") or not parts.netloc or parts.path.strip("/")):
            raise ValueError("must be an address with no path, such as https://pay.example.org")
        return url.rstrip("/")

    @field_validator("meter_webhook_url")
    @classmethod
    def _can_be_signed(cls, url: str, others: ValidationInfo) -> str:
        if url and not (url.startswith(("http://", "https://")) and others.data.get("meter_webhook_secret")):
            raise ValueError("must be an http or https address, and needs meter_webhook_secret")
        return url

    @property
    def sqlite_file(self) -> Path:
        return self.folder / "portal.sqlite3"

    @property
    def database(self) -> str:
        return self.database_url or f"sqlite:///{self.sqlite_file}"

    @property
    def is_https(self) -> bool:
        return self.portal_public_url.lower().startswith("https:")

    @property
    def has_email(self) -> bool:
        return bool(self.smtp_host and self.smtp_from)

    @property
    def has_twilio(self) -> bool:
        return bool(self.twilio_account_sid and self.twilio_auth_token and self.twilio_from)

    @property
    def has_stripe(self) -> bool:
        return bool(self.stripe_secret_key and self.stripe_webhook_secret)


def load_settings(folder: str | Path | None = None) -> Settings:
    home = Path(folder or os.environ.get("PORTAL_INSTANCE") or "instance").resolve()
    file = home / "settings.toml"
    names = Settings.model_fields.keys() - {"folder"}
    from_environment = {name: os.environ[name.upper()] for name in names if os.environ.get(name.upper())}
    try:
        from_file = tomllib.loads(read_text(file)) if file.exists() else {}
        return Settings.model_validate(from_file | from_environment | {"folder": home})
    except tomllib.TOMLDecodeError as error:
        raise PortalError(f"{file} is not valid TOML: {error}.") from None
    except ValidationError as error:
        first = error.errors()[0]
        name = first["loc"][0]
        cause = first["msg"].removeprefix("Value error, ") if name in names else "there is no such setting"
        raise PortalError(f"The setting {name} cannot be used: {cause}.") from None
