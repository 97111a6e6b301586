"""The district's logo, and the checklist for moving in."""

import hashlib
import io

from sqlalchemy import delete

from portal.core.errors import InvalidValue
from portal.district.instance import Step, lock_instance
from portal.district.tables import Logo

_LARGEST = (480, 160)
_MOST_PIXELS = 40_000_000


def prepare_logo(content: bytes) -> bytes:
    """Redraw a picture as a small PNG on white, since every member on a weak signal has to fetch it."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "WEBP", "BMP"]) as given:
            if given.width * given.height > _MOST_PIXELS:
                raise InvalidValue("has too many pixels; choose a smaller picture", "logo")
            picture = ImageOps.exif_transpose(given).convert("RGBA")
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError):
        raise InvalidValue("must be a PNG or JPEG picture", "logo") from None
    picture.thumbnail(_LARGEST)
    page = Image.new("RGB", picture.size, "white")
    page.paste(picture, mask=picture)
    png = io.BytesIO()
    page.quantize(64).save(png, "PNG", optimize=True)
    return png.getvalue()


def set_logo(step: Step, png: bytes | None) -> None:
    instance = lock_instance(step)
    step.db.execute(delete(Logo))
    instance.logo_key = hashlib.sha256(png).hexdigest()[:12] if png else ""
    if png:
        step.db.add(Logo(key=instance.logo_key, png=png))


def logo_of(step: Step) -> bytes | None:
    return step.db.get_one(Logo, step.logo_key).png if step.logo_key else None


def mark_setup_item_done(step: Step, item: str) -> None:
    instance = lock_instance(step)
    instance.setup_done = " ".join(sorted({*instance.setup_done.split(), item}))
