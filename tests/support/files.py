"""Uploads, made on the spot."""

import io
from contextlib import closing

import pillow_heif
import pypdfium2
from PIL import Image

PDF = b"%PDF-1.4\n1 0 obj<</Type/Catalog>>endobj\ntrailer<</Root 1 0 R>>\n%%EOF\n"


def photo_bytes(kind="JPEG", size=(64, 48), **options):
    pillow_heif.register_heif_opener()
    Image.new("RGB", size, "teal").save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def upload(content=None, name="photo.jpg"):
    return io.BytesIO(photo_bytes() if content is None else content), name


def pages_of(pdf):
    """The words on each page."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        return [" ".join(page.get_textpage().get_text_bounded().split()) for page in document]


def words_in(pdf, left, top, width, height):
    """Those inside a box on the first page, in inches."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        high = document[0].get_height() / 72
        sides = (left, high - top - height, left + width, high - top)
        return " ".join(document[0].get_textpage().get_text_bounded(*(72 * each for each in sides)).split())
