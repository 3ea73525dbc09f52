"""Pictures in PNG, JPEG, TIFF, BMP, PGM and PPM files, at their full depth.

Pillow does the work wherever it keeps every bit. It cuts 16-bit colour to 8 bits, so those
pictures go through PyPNG and tifffile.
"""

import io
import logging
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import png
import tifffile
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ...models.runtime.errors import InputError
from .atomic import replacing
from .netpbm import decode_netpbm, encode_netpbm, netpbm_size
from .text import read_bytes

MAX_IMAGE_BYTES = 512 << 20
MAX_IMAGE_PIXELS = 1 << 26
MAX_IMAGE_BITS = 16

_FORMATS = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".bmp": "BMP",
    ".pgm": "PPM",
    ".ppm": "PPM",
    ".pnm": "PPM",
}
_PNG = b"\x89PNG\r\n\x1a\n"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_JPEG = b"\xff\xd8\xff"
_AS_PNG = "Save it as a PNG file."

# Without a handler, the libraries' notes on a damaged file would be printed beside our message.
for _library in ("tifffile", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Picture:
    """Unsigned pixels as height by width by planes (1 or 3); alpha, if any, as height by width."""

    pixels: np.ndarray
    bits: int
    alpha: np.ndarray | None = None


def is_image(path: Path) -> bool:
    """Whether the name, or else the content if the file exists, is that of a picture."""
    if path.suffix.lower() in (*_FORMATS, ".gif", ".webp", ".heic", ".avif", ".pbm"):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(8).startswith((_PNG, _JPEG, *_TIFF))
    except (OSError, ValueError):
        return False


def read_image(path: Path) -> Picture:
    """The picture in a file, turned upright as its EXIF orientation says."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            planes, bits = _decode(data, path)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except Exception as error:  # The libraries raise errors of a dozen types on damaged files.
        if isinstance(error, UnidentifiedImageError) and not data.startswith((_PNG, _JPEG, *_TIFF)):
            raise InputError(
                f"{path} is not a PNG, JPEG, TIFF, BMP, PGM or PPM picture. {_AS_PNG}"
            ) from None
        raise InputError(f"{path} is damaged or cut short. Copy or export it again.") from None
    planes = np.ascontiguousarray(planes, np.uint8 if bits <= 8 else np.uint16)
    if planes.shape[2] in (2, 4):
        return Picture(planes[..., :-1].copy(), bits, planes[..., -1].copy())
    return Picture(planes, bits)


def _decode(data: bytes, path: Path) -> tuple[np.ndarray, int]:
    """Grey or red, green and blue planes, then perhaps alpha; and their depth."""
    if size := netpbm_size(data):
        _check_size(*size, path)
        return decode_netpbm(data, path)
    if data.startswith(_TIFF) and (deep := _deep_tiff(data, path)):
        return deep
    with Image.open(io.BytesIO(data), formats=sorted(set(_FORMATS.values()))) as image:
        _check_size(*image.size, path)
        # A camera's JPEG may carry a preview as a second frame.
        if image.format != "MPO" and getattr(image, "is_animated", False):
            raise InputError(f"{path} holds several pages or frames. Save one of them alone.")
        if image.format == "PNG" and data[24] == 16 and image.mode != "I;16":
            width, height, rows, _ = png.Reader(bytes=data).read()
            planes = np.array([np.asarray(row) for row in rows]).reshape(height, width, -1)
            planes = _upright(planes, image.getexif().get(ExifTags.Base.Orientation))
            return _with_colour_key(planes, image.info.get("transparency")), 16
        return _from_pillow(image, path)


def _from_pillow(opened: Image.Image, path: Path) -> tuple[np.ndarray, int]:
    tags = getattr(opened, "tag_v2", {})
    image = ImageOps.exif_transpose(opened)
    if image.mode.startswith("I;16"):
        [bits] = tags.get(ExifTags.Base.BitsPerSample, (16,))
        planes = np.atleast_3d(np.asarray(image))
        if tags.get(ExifTags.Base.PhotometricInterpretation) == tifffile.PHOTOMETRIC.MINISWHITE:
            planes = 2**bits - 1 - planes
        return _with_colour_key(planes, image.info.get("transparency")), bits
    if image.mode not in ("1", "L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "YCbCr"):
        raise InputError(
            f"{path} has pixels of type {image.mode}. Save it as grey or RGB of 8 or 16 bits."
        )
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    planes = np.atleast_3d(np.asarray(image.convert(mode + "A" * image.has_transparency_data)))
    if image.mode in ("P", "PA") and (planes[..., :2] == planes[..., 1:3]).all():
        planes = planes[..., 2:]
    return planes, 8


def _deep_tiff(data: bytes, path: Path) -> tuple[np.ndarray, int] | None:
    """A TIFF picture with several planes of more than 8 bits; None if Pillow reads it in full."""
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        _check_size(page.imagewidth, page.imagelength, path)
        bits = int(np.max(page.bitspersample))
        if page.sampleformat != tifffile.SAMPLEFORMAT.UINT or bits > MAX_IMAGE_BITS:
            raise InputError(
                f"{path} has signed, floating-point or 32-bit pixels. "
                "Save it as grey or RGB of 8 or 16 bits."
            )
        if bits <= 8 or page.samplesperpixel == 1:
            return None
        if len(file.pages) > 1:
            raise InputError(f"{path} holds several pages or frames. Save one of them alone.")
        colours = {tifffile.PHOTOMETRIC.MINISBLACK: 1, tifffile.PHOTOMETRIC.RGB: 3}
        known = page.samplesperpixel - colours.get(page.photometric, -9) in (0, 1)  # type: ignore[call-overload]
        if not known or page.imagedepth != 1:
            raise InputError(f"{path} is neither grey nor RGB. {_AS_PNG}")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError(
                f"{path} is 16-bit colour with a compression that needs the imagecodecs package. "
                "Install that, or save the picture as a PNG file."
            )
        planes = np.moveaxis(page.asarray(), page.axes.index("S"), 2)
        return _upright(planes, page.tags.valueof("Orientation")), bits


def _with_colour_key(planes: np.ndarray, key: Any) -> np.ndarray:
    """16-bit planes, with alpha if one colour stands for transparent."""
    if key is None:
        return planes
    return np.dstack([planes, np.where((planes == key).all(axis=2), 0, 0xFFFF)])


def _upright(planes: np.ndarray, orientation: int | None) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        planes = planes.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        planes = planes[:, ::-1]
    if orientation in (3, 4, 7, 8):
        planes = planes[::-1]
    return planes


def _check_size(width: int, height: int, path: Path) -> None:
    if not width or not height:
        raise InputError(f"{path} holds no pixels. Export it again.")
    if width * height > MAX_IMAGE_PIXELS:
        raise _too_large(path)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} has more than the limit of {MAX_IMAGE_PIXELS:,} pixels. Crop or shrink it."
    )


def write_image(path: Path, picture: Picture) -> None:
    """Write the values unscaled in the format that the suffix names; only JPEG loses any."""
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise InputError(f"{path}: the name of a picture must end in {', '.join(_FORMATS)}.")
    planes = np.atleast_3d(picture.pixels)
    colours = planes.shape[2]
    if picture.alpha is not None:
        if kind not in ("PNG", "TIFF"):
            raise InputError(f"{path}: this format holds no transparency. Write a .png file.")
        planes = np.dstack([planes, picture.alpha])
    fits = planes.size and planes.min() >= 0 and planes.max() < 2**picture.bits
    if not fits or colours not in (1, 3) or picture.bits > MAX_IMAGE_BITS:
        raise InputError(
            f"{path}: a picture holds 1 or 3 planes of unsigned values of at most "
            f"{min(picture.bits, MAX_IMAGE_BITS)} bits. Write a .npy file, or lower output_bits."
        )
    deep = picture.bits > 8
    if deep and kind in ("JPEG", "BMP"):
        raise InputError(
            f"{path}: this format holds 8 bits, not {picture.bits}. Write a .png file."
        )
    planes = planes.astype(np.uint16 if deep else np.uint8)
    height, width, count = planes.shape
    flat = planes[..., 0] if count == 1 else planes
    with replacing(path) as temporary, temporary.open("wb") as file:
        if kind == "PPM":
            file.write(encode_netpbm(planes, picture.bits))
        elif not deep or count == 1:
            options = {"quality": 95, "subsampling": 0} if kind == "JPEG" else {}
            Image.fromarray(flat).save(file, kind, **options)
        elif kind == "PNG":
            writer = png.Writer(
                width, height, greyscale=colours == 1, alpha=count > colours, bitdepth=16
            )
            writer.write_packed(file, (row.astype(">u2").tobytes() for row in planes))
        else:
            tifffile.imwrite(
                file,
                planes,
                photometric="rgb" if colours == 3 else "minisblack",
                planarconfig="contig",
                extrasamples=("unassalpha",) * (count - colours),
            )
