"""Judges an upload by its content. A photo is redrawn as a JPEG, for every browser and with no GPS tags."""

import io

from portal.core.errors import InvalidValue

LARGEST_BYTES = 20 * 2**20
_MOST_PIXELS = 80_000_000
_LONGEST_SIDE = 2600  # Enough to read a deed's small print.
_PDF_MARKS_WITHIN = 2048


def prepare_upload(content: bytes) -> tuple[str, bytes]:
    """Its media type and the bytes to keep."""
    if len(content) > LARGEST_BYTES:
        raise InvalidValue(f"is over {LARGEST_BYTES // 2**20} MB; send a smaller photo or PDF")
    if content.startswith(b"%PDF-") and b"%%EOF" in content[-_PDF_MARKS_WITHIN:]:
        return "application/pdf", content
    import pillow_heif
    from PIL import Image, ImageOps

    pillow_heif.register_heif_opener()
    Image.MAX_IMAGE_PIXELS = None  # Checked below, before anything is decoded.
    try:
        with Image.open(io.BytesIO(content), formats=["JPEG", "PNG", "HEIF", "WEBP"]) as photo:
            photo.draft("RGB", (_LONGEST_SIDE, _LONGEST_SIDE))
            if photo.width * photo.height > _MOST_PIXELS:
                raise InvalidValue("has too many pixels; send a smaller photo")
            photo.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            upright = ImageOps.exif_transpose(photo).convert("RGBA")
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError):
        raise InvalidValue("could not be read as a photo or a PDF; choose another") from None
    page = Image.new("RGB", upright.size, "white")
    page.paste(upright, mask=upright)
    page.save(jpeg := io.BytesIO(), "JPEG", quality=85)
    return "image/jpeg", jpeg.getvalue()
