"""What can be printed in a batch, and in what form. These values come from the office's forms."""

from enum import StrEnum


class PrintJob(StrEnum):
    WAITING_BILLS = "bills"  # Given the ids of messages in the print queue.
    WAITING_LETTERS = "letters"  # Likewise.
    EVERY_COPY = "copies"  # Given the ids of bills, emailed or not.
    CLAIM_LETTERS = "claims"  # Given the ids of occupancies.


class BillFormat(StrEnum):
    PAGES = "pages"
    POSTCARDS = "postcards"
