"""WAV files. SciPy's reader hides the declared depth, and only warns of a file cut short."""

import struct
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .reading import Reading

MAX_WAV_BITS = 32

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
# What a program that writes to a pipe puts for a length that it cannot know.
_UNKNOWN_SIZE = 0x7FFF0000
_CONVERT = "Convert it to PCM WAV, as in `ffmpeg -i INPUT out.wav`."


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE"


def decode_wav(data: bytes, path: Path, reading: Reading) -> tuple[np.ndarray, int | None, int]:
    """The frames, their depth if they are integers (always signed), and the sample rate."""
    order = ">" if data.startswith(b"RIFX") else "<"
    form, start, size = _find_chunks(data, order, path)
    code, channels, rate, _, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", form)
    if code == _EXTENSIBLE and len(form) >= 28:
        valid, _, code = struct.unpack_from(order + "HII", form, 18)
        bits = valid or bits
    if code not in (_PCM, _FLOAT):
        raise InputError(f"{path} is a compressed WAV file (format {code:#x}). {_CONVERT}")
    width = frame_bytes // max(channels, 1)
    widths = (4, 8) if code == _FLOAT else (1, 2, 3, 4, 8)
    if width not in widths or width * channels != frame_bytes or not rate or not bits:
        raise _damaged(path)
    if bits > 8 * width:
        raise _damaged(path)

    held = len(data) - start
    reading.format = "WAV"
    # Some writers count the header into the samples. The file's own length shows that it is whole.
    if size and size > held and struct.unpack_from(order + "I", data, 4)[0] + 8 == len(data):
        reading.warnings.append(
            f"Its header declares {size // frame_bytes:,} frames, but it holds "
            f"{held // frame_bytes:,}."
        )
        size = None
    if size is None:
        size = held - held % frame_bytes
    if size > held or size % frame_bytes:
        raise InputError(
            f"{path} is cut short: it declares {-(-size // frame_bytes):,} frames and holds "
            f"{min(size, held) // frame_bytes:,}. Copy or export it again."
        )
    if not size:
        raise InputError(f"{path} holds no samples. Export it again.")
    raw = np.frombuffer(data, np.uint8, size, start).reshape(-1, width)
    if code == _FLOAT:
        with np.errstate(invalid="ignore"):
            return raw.view(f"{order}f{width}").astype(float).reshape(-1, channels), None, rate

    words = np.zeros((len(raw), 8), np.uint8)
    words[:, 8 - width :] = raw if order == "<" else raw[:, ::-1]
    if width == 1:
        words[:, 7] ^= 0x80  # Only 8-bit WAV is unsigned.
    samples = words.view("<i8")
    # Samples fill their container from the top. Bits set below the declared depth are kept.
    if (samples & ((1 << (64 - bits)) - 1)).any():
        bits = 8 * width
    samples >>= 64 - bits
    return samples.reshape(-1, channels), bits, rate


def _find_chunks(data: bytes, order: str, path: Path) -> tuple[bytes, int, int | None]:
    """The format chunk, where the samples start, and their size if the file states it."""
    form, long_size, start = b"", None, 12
    while start + 8 <= len(data):
        name, size = struct.unpack_from(order + "4sI", data, start)
        start += 8
        if name == b"fmt ":
            form = data[start : start + size]
        elif name == b"ds64":
            long_size = int.from_bytes(data[start + 8 : start + 16], "little")
        elif name == b"data" and len(form) >= 16:
            [total] = struct.unpack_from(order + "I", data, 4)
            unfinished = size >= _UNKNOWN_SIZE or (size == 0 and total + 8 != len(data))
            return form, start, long_size if unfinished else size
        start += size + size % 2
    raise _damaged(path)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} has a WAV header that is damaged or cut short. Export it again.")


def encode_wav(samples: np.ndarray, bits: int | None, rate: float | None, path: Path) -> bytes:
    """A file that holds `samples` exactly, at the whole sample rate nearest to `rate`."""
    instead = "Write a .npy or .csv file instead"
    if samples.dtype.kind == "c":
        raise InputError(f"{path}: a WAV file cannot hold complex samples. {instead}.")
    if rate is None:
        raise InputError(f"{path}: a WAV file needs a sample rate, and none is known. {instead}.")
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            width = 4 if (samples.astype(np.float32) == samples).all() else 8
        code, bits, body = _FLOAT, 8 * width, samples.astype(f"<f{width}").tobytes()
    else:
        low, high = int(samples.min(initial=0)), int(samples.max(initial=0))
        needed = max(~low, high).bit_length() + 1
        bits = bits or max(16, -(-needed // 8) * 8)
        if bits > MAX_WAV_BITS or needed > bits:
            raise InputError(
                f"{path}: samples of {max(needed, bits)} bits do not fit a WAV file of "
                f"{min(bits, MAX_WAV_BITS)} bits. {instead}, or lower output_bits."
            )
        code, width = _PCM, -(-bits // 8)
        words = (samples.astype(np.int64) << (8 * width - bits)) + (128 if width == 1 else 0)
        body = words.astype("<i4").ravel().view(np.uint8).reshape(-1, 4)[:, :width].tobytes()

    frames, channels = samples.shape
    hertz, frame_bytes = round(rate), width * channels
    if not 0 < hertz * frame_bytes < 2**32 or frame_bytes >= 2**16 or len(body) >= _UNKNOWN_SIZE:
        raise InputError(
            f"{path}: a WAV file cannot hold {frames:,} frames of {channels} channels at "
            f"{rate:g} Hz. {instead}."
        )
    # The plain header wherever it can say everything, since more programs read it.
    extensible = bits != 8 * width or channels > 2
    tag = _EXTENSIBLE if extensible else code
    form = struct.pack("<HHIIHH", tag, channels, hertz, hertz * frame_bytes, frame_bytes, 8 * width)
    if extensible:
        form += struct.pack("<HHIH", 22, bits, 0, code) + _GUID_TAIL
    elif code == _FLOAT:
        form += bytes(2)
    fact = _chunk(b"fact", struct.pack("<I", frames)) if code == _FLOAT else b""
    return _chunk(b"RIFF", b"WAVE" + _chunk(b"fmt ", form) + fact + _chunk(b"data", body))


def _chunk(name: bytes, body: bytes) -> bytes:
    return b"".join((name, struct.pack("<I", len(body)), body, bytes(len(body) % 2)))
