"""Judges an upload by its content. A photo is redrawn as a JPEG, for every browser and with no GPS tags."""

import io
from typing import NamedTuple

from portal.core.errors import InvalidValue
from portal.core.files import MediaType
from portal.language.phrases import phrase

_LARGEST_MEGABYTES = 20
LARGEST_BYTES = _LARGEST_MEGABYTES * 2**20
_MOST_PIXELS = 80_000_000
_LONGEST_SIDE = 2600  # Enough to read a deed's small print.
_PDF_MARKS_WITHIN = 2048


class UploadedFile(NamedTuple):
    media_type: MediaType
    content: bytes


def prepare_upload(content: bytes) -> UploadedFile:
    """Return what to keep of a file, or raise `InvalidValue`."""
    if len(content) > LARGEST_BYTES:
        raise InvalidValue(
            phrase("is over %(size)s MB; send a smaller photo or PDF", size=_LARGEST_MEGABYTES)
        )
    if content.startswith(b"%PDF-") and b"%%EOF" in content[-_PDF_MARKS_WITHIN:]:
        return UploadedFile(MediaType.PDF, content)
    return UploadedFile(MediaType.JPEG, _redraw_as_jpeg(content))


def _redraw_as_jpeg(content: bytes) -> bytes:
    import pillow_heif
    from PIL import Image, ImageOps

    pillow_heif.register_heif_opener()
    Image.MAX_IMAGE_PIXELS = None  # Checked below, before anything is decoded.
    try:
        with Image.open(io.BytesIO(content), formats=["JPEG", "PNG", "HEIF", "WEBP"]) as photo:
            photo.draft("RGB", (_LONGEST_SIDE, _LONGEST_SIDE))
            if photo.width * photo.height > _MOST_PIXELS:
                raise InvalidValue(phrase("has too many pixels; send a smaller photo"))
            photo.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            upright = ImageOps.exif_transpose(photo).convert("RGBA")
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError):
        raise InvalidValue(phrase("could not be read as a photo or a PDF; choose another")) from None
    page = Image.new("RGB", upright.size, "white")
    page.paste(upright, mask=upright)
    jpeg = io.BytesIO()
    page.save(jpeg, "JPEG", quality=85)
    return jpeg.getvalue()
