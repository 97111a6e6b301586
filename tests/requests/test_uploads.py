import gc
import io

import pytest
from PIL import Image

from portal.core.errors import InvalidValue
from portal.requests.uploads import LARGEST_BYTES, prepare_upload
from tests.support.files import PDF, photo_bytes, upload


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "HEIF", "WEBP"])
def test_a_phone_photo_becomes_an_upright_jpeg_with_no_tags(kind):
    (tags := Image.Exif())[0x0112], tags[0x010F] = 6, "Sample phone"
    media_type, content = prepare_upload(photo_bytes(kind, exif=tags.tobytes()))
    kept = Image.open(io.BytesIO(content))
    assert (media_type, kept.format, kept.size, dict(kept.getexif())) == ("image/jpeg", "JPEG", (48, 64), {})


@pytest.mark.parametrize(
    "content",
    [b"", b"<svg onload=x/>", b"MZ\x90", PDF[:30], photo_bytes(size=(600, 600))[:900], photo_bytes("GIF")],
)
def test_anything_else_is_refused_whatever_it_is_called(content):
    with pytest.raises(InvalidValue, match="could not be read as a photo"):
        prepare_upload(content)


def test_a_small_file_that_would_unpack_to_a_huge_picture_is_refused():
    Image.new("1", (12_000, 12_000)).save(file := io.BytesIO(), "PNG")
    with pytest.raises(InvalidValue, match="too many pixels"):
        prepare_upload(file.getvalue())


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.long
def test_twenty_megabytes_is_the_limit_and_one_byte_more_loses_no_answer(utility):
    utility.start().add_account()
    member, answers = utility.member(), {"problem": "other", "what": "A noise", "indoors": "no"}
    largest = PDF[:9] + b" " * (LARGEST_BYTES - len(PDF)) + PDF[9:]
    assert "is over 20 MB" in member.ask("problem", photo=upload(largest + b" "), **answers).text
    member.submit(photo=upload(largest, "sample.html")).sign()
    response = utility.sign_in("owner1@example.com").open("/requests/1/files/1").response
    assert (response.data == largest, response.mimetype) == (True, "application/pdf")
    assert response.headers["Content-Disposition"].startswith("attachment")
    del member, response
    gc.collect()  # The test client leaves its large request bodies open.
