"""Uploads, made on the spot."""

import io

import pillow_heif
from PIL import Image

PDF = b"%PDF-1.4\n1 0 obj<</Type/Catalog>>endobj\ntrailer<</Root 1 0 R>>\n%%EOF\n"


def photo_bytes(kind="JPEG", size=(64, 48), **options):
    pillow_heif.register_heif_opener()
    Image.new("RGB", size, "teal").save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def upload(content=None, name="photo.jpg"):
    return io.BytesIO(photo_bytes() if content is None else content), name
