"""The kinds of import, and the forms that their files and values take."""

from enum import StrEnum


class ImportKind(StrEnum):
    ACCOUNTS = "accounts"
    READS = "reads"
    PAYMENTS = "payments"
    INTERVALS = "intervals"
