import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from shiftbank.cli.files.images import Picture, is_image, read_image, write_image
from shiftbank.models.runtime.errors import InputError


def noise(planes, bits):
    values = np.random.default_rng(planes).integers(0, 2**bits, (4, 6, planes))
    return values.astype(np.uint8 if bits <= 8 else np.uint16)


def png_16(planes, extra=(), size=None):
    """A 16-bit PNG put together from the format's definition."""
    height, width = size or planes.shape[:2]
    colour = {1: 0, 2: 4, 3: 2, 4: 6}[planes.shape[2]]
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in planes)
    header = struct.pack(">IIBBBBB", width, height, 16, colour, 0, 0, 0)
    chunks = [b"IHDR" + header, *extra, b"IDAT" + zlib.compress(rows), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def planes_of(picture):
    return np.dstack([picture.pixels, *([] if picture.alpha is None else [picture.alpha])]).tolist()


@pytest.mark.parametrize("planes", [1, 2, 3, 4])
def test_16_bit_png_keeps_every_bit(saved, planes):
    picture = read_image(saved(png_16(noise(planes, 16)), "x.png"))
    assert (planes_of(picture), picture.bits) == (noise(planes, 16).tolist(), 16)
    assert (picture.alpha is None) == (planes % 2 == 1)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"compression": "zlib"}])
@pytest.mark.parametrize("layout", ["contig", "separate"])
def test_16_bit_colour_tiff(tmp_path, options, layout):
    pixels = noise(3, 16)
    stored = pixels if layout == "contig" else np.moveaxis(pixels, 2, 0)
    tifffile.imwrite(tmp_path / "x.tif", stored, photometric="rgb", planarconfig=layout, **options)
    assert planes_of(read_image(tmp_path / "x.tif")) == pixels.tolist()


@pytest.mark.parametrize("bits", [8, 16])
def test_tiff_with_white_as_zero(tmp_path, bits):
    tifffile.imwrite(tmp_path / "x.tif", noise(1, bits)[..., 0], photometric="miniswhite")
    assert planes_of(read_image(tmp_path / "x.tif")) == (2**bits - 1 - noise(1, bits)).tolist()


@pytest.mark.parametrize(
    ("suffix", "planes", "bits"),
    [(s, p, b) for s in (".png", ".TIF") for p in (1, 2, 3, 4) for b in (8, 16)]
    + [(".bmp", 1, 8), (".bmp", 3, 8), (".pgm", 1, 8), (".pgm", 1, 10), (".ppm", 3, 16)],
)
def test_round_trip(tmp_path, suffix, planes, bits):
    values, path = noise(planes, bits), tmp_path / f"x{suffix}"
    opaque = planes % 2
    picture = Picture(values, bits) if opaque else Picture(values[..., :-1], bits, values[..., -1])
    write_image(path, picture)
    found = read_image(path)
    assert (planes_of(found), found.bits) == (values.tolist(), bits)
    if bits == 8:
        with Image.open(path) as image:
            assert np.atleast_3d(image).tolist() == values.tolist()


def test_jpeg(tmp_path):
    write_image(tmp_path / "x.jpg", Picture(np.full((8, 8, 3), (200, 90, 30)), 8))
    assert np.allclose(read_image(tmp_path / "x.jpg").pixels, (200, 90, 30), atol=2)


def test_palettes_and_bilevel(tmp_path):
    image = Image.frombytes("P", (2, 1), b"\0\1")
    image.putpalette([9, 9, 9, 1, 2, 3])
    image.save(tmp_path / "x.png", transparency=0)
    assert planes_of(read_image(tmp_path / "x.png")) == [[[9, 9, 9, 0], [1, 2, 3, 255]]]
    image.putpalette([9, 9, 9, 4, 4, 4])
    image.save(tmp_path / "x.png")
    assert planes_of(read_image(tmp_path / "x.png")) == [[[9], [4]]]
    Image.fromarray(np.array([[True, False]])).save(tmp_path / "x.png")
    assert planes_of(read_image(tmp_path / "x.png")) == [[[255], [0]]]


def test_plain_pgm_is_not_rescaled(saved):
    picture = read_image(saved("P2\n# note\n2 1\n1000\n7 1000\n", "x.pgm"))
    assert (planes_of(picture), picture.bits) == ([[[7], [1000]]], 10)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_the_same_at_every_depth(tmp_path, saved, orientation):
    pixels, exif = noise(3, 8), Image.Exif()
    exif[274] = orientation
    Image.fromarray(pixels).save(tmp_path / "x.png", exif=exif)
    upright = planes_of(read_image(tmp_path / "x.png"))
    turns = {1: 0, 3: 2, 6: -1, 8: 1}
    if orientation in turns:
        assert upright == np.rot90(pixels, turns[orientation]).tolist()
    deep = saved(png_16(pixels, [b"eXIf" + exif.tobytes()[6:]]), "x.png")
    assert planes_of(read_image(deep)) == upright
    for dtype in (np.uint8, np.uint16):
        tags = [(274, "H", 1, orientation)]
        tifffile.imwrite(
            tmp_path / "x.tif", pixels.astype(dtype), photometric="rgb", extratags=tags
        )
        assert planes_of(read_image(tmp_path / "x.tif")) == upright


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (png_16(noise(3, 16))[:120], "cut short"),
        (png_16(noise(1, 16))[:70], "cut short"),
        (png_16(noise(1, 16), size=(9000, 9000)), "limit"),
        (png_16(noise(1, 16), size=(90000, 90000)), "limit"),
        (b"P5 2 2 255\nabc", "less than the 2 x 2"),
        (b"P2 1 1 7\n8", "range"),
        (b"words", "not a PNG"),
    ],
)
def test_refusals(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_image(saved(data, "x.png"))


def test_pictures_that_would_have_to_be_changed_are_refused(tmp_path):
    Image.new("CMYK", (2, 2)).save(tmp_path / "cmyk.jpg")
    Image.new("F", (2, 2)).save(tmp_path / "float.tif")
    page = Image.new("L", (2, 2))
    page.save(tmp_path / "pages.tif", save_all=True, append_images=[page])
    for name, message in (("cmyk.jpg", "CMYK"), ("float.tif", "floating"), ("pages.tif", "pages")):
        with pytest.raises(InputError, match=message):
            read_image(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "picture", "message"),
    [
        ("x.jpg", Picture(noise(3, 16), 16), "holds 8 bits"),
        ("x.bmp", Picture(noise(3, 8), 8, noise(1, 8)[..., 0]), "transparency"),
        ("x.png", Picture(noise(1, 16), 8), "at most 8 bits"),
        ("x.png", Picture(np.full((1, 1, 1), -1), 8), "unsigned"),
        ("x.gif", Picture(noise(1, 8), 8), "must end in"),
    ],
)
def test_what_cannot_be_written_leaves_the_old_file(saved, name, picture, message):
    path = saved("old", name)
    with pytest.raises(InputError, match=message):
        write_image(path, picture)
    assert path.read_text() == "old"


def test_is_image(tmp_path, saved):
    assert is_image(tmp_path / "not written yet.PNG")
    assert is_image(saved(png_16(noise(1, 16)), "no suffix"))
    assert not is_image(saved("1,2", "x.csv"))
    assert not is_image(tmp_path / "absent.wav")
