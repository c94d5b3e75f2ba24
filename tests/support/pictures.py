"""Small images and PDFs whose colours tell which page is which."""

import io

from PIL import Image


def encoded(format, *colours, size=(120, 90), **options):
    """With several colours, it has a page of each."""
    first, *others = (Image.new("RGB", size, colour) for colour in colours or ["red"])
    more = {"save_all": True, "append_images": others} if others else {}
    first.save(content := io.BytesIO(), format, **more, **options)
    return content.getvalue()


def colour_at(picture, across=0.5, down=0.5):
    """Of a picture or its bytes, to the nearest of 0, 128 and 255 in each channel."""
    picture = Image.open(io.BytesIO(picture)) if isinstance(picture, bytes) else picture
    pixel = picture.convert("RGB").getpixel((int(picture.width * across), int(picture.height * down)))
    return tuple(min((0, 128, 255), key=lambda level: abs(level - value)) for value in pixel)
