"""The host's end of the serial link: beats go to the core on a board, and its output comes back."""

import errno
import os
import struct
import time
import zlib
from collections import deque
from dataclasses import dataclass

import numpy as np
import serial
from serial.tools.list_ports import comports

from ..models.core.datapath import Datapath
from ..models.core.formats import Format
from ..models.runtime.errors import InputError, ToolError
from ..models.runtime.progress import Advance, task
from .protocol import BAUD_RATES, ESCAPE, FLIP, MARK, RECORD, START, WINDOW, escape, identifier

# Escapes can double a frame, and two frames must still fit the board's queue.
_FRAME = 120
_GREETINGS = 3
_RETRY = "Check the cable, or build and run with a lower --baud."


def run_on_board(
    name: str,
    datapath: Datapath,
    beats: np.ndarray,
    port: str,
    baud: int | None = None,
    *,
    timeout: float = 5.0,
) -> np.ndarray:
    """What the core `name` on the board at `port` gives, from reset, for `beats`.

    Every byte in both directions has passed a checksum; any fault raises `ToolError`. Without
    `baud`, the default rates are tried. `timeout` is the longest silence, in seconds.
    """
    if baud is not None and baud < 1:
        raise InputError(f"--baud is {baud}. Give the rate that the bitstream was built with.")
    size = datapath.output.width // 8
    expected = len(datapath.run(beats)) * size
    data = _to_bytes(datapath.input, beats)
    rates = (baud,) if baud else BAUD_RATES
    with _open(port, rates[0]) as line:
        try:
            link = _Link(line, port)
            link.greet(name, identifier(name, datapath), rates, timeout / (2 * _GREETINGS))
            line.timeout = line.write_timeout = timeout + 10 * WINDOW / line.baudrate
            with task(f"Streaming through {port}", -(-len(data) // _FRAME)) as advance:
                output = link.exchange(data, expected, advance)
        except OSError as error:
            raise ToolError(
                f"The connection to {port} broke: {error}. Plug the board in again, load the "
                "bitstream and run again."
            ) from None
    words = [int.from_bytes(output[k : k + size], "little") for k in range(0, expected, size)]
    return datapath.output.unpack(words)


def _to_bytes(port: Format, beats: np.ndarray) -> bytes:
    return b"".join(int(word).to_bytes(port.width // 8, "little") for word in port.pack(beats))


def _open(port: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(port, baud, exclusive=True)
    except (OSError, ValueError, OverflowError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EACCES:
            cure = "On Linux, join the group that owns it (dialout or uucp) and log in again."
        elif code in (errno.EBUSY, errno.EAGAIN):
            cure = "Another program has it open. Close that program."
        elif found := sorted(info.device for info in comports()):
            cure = f"The serial ports here are {', '.join(found)}. Give one of them to --port."
        else:
            cure = "There is no serial port here. Plug the board in and give its port to --port."
        cause = os.strerror(code) if code else error
        raise ToolError(f"The serial port {port} cannot be opened: {cause}. {cure}") from None


@dataclass(frozen=True)
class _Record:
    """What follows a `START` or a `MARK`, and how many bytes of output came before it."""

    kind: int
    content: bytes
    position: int


class _Link:
    def __init__(self, line: serial.Serial, port: str) -> None:
        self._line, self._port = line, port
        self._output = bytearray()
        self._records: deque[_Record] = deque()
        self._record: bytearray | None = None
        self._kind, self._flip, self._heard = 0, 0, False

    def greet(self, name: str, identity: bytes, rates: tuple[int, ...], wait: float) -> None:
        """Reset the core, and make sure that it is the right one."""
        answers = []
        for rate in rates * _GREETINGS:
            self._line.baudrate, self._line.timeout = rate, wait + 200 / rate
            self._line.write_timeout = self._line.timeout
            self._line.write(bytes([START]))
            answer = self._greeting()
            if answer == identity:
                return
            # One wrong answer may be a damaged byte. The same one twice is another design.
            if answer and answer in answers:
                raise ToolError(
                    f"The board on {self._port} holds another design: it answers {answer.hex()}, "
                    f"and {name} is {identity.hex()}. Load this one with `shiftbank build "
                    "--top uart --flash`."
                )
            answers.append(answer)
        fault = "sends bytes that make no sense" if self._heard else "does not answer"
        raise ToolError(
            f"The board on {self._port} {fault} at {' or '.join(map(str, rates))} baud. Check the "
            "port, that the board holds a bitstream from `shiftbank build --top uart`, and that "
            "--baud is the rate of that build."
        )

    def _greeting(self) -> bytes | None:
        # What an abandoned run still sends is skipped, but a device that never stops is given up.
        deadline = time.monotonic() + self._line.timeout
        while self._read(1):
            while self._records:
                if (record := self._records.popleft()).kind == START:
                    self._output.clear()
                    return record.content
            if time.monotonic() > deadline:
                break
        return None

    def exchange(self, data: bytes, expected: int, advance: Advance) -> bytes:
        """Send `data`, and return the `expected` bytes of output once a checksum covers them."""
        # For each frame that the board has not answered: its size, and the checksum up to its end.
        waiting: deque[tuple[int, int]] = deque()
        sent = sent_crc = checked = checked_crc = 0
        answered = stalled = False
        while sent < len(data) or waiting or checked < expected:
            frame = data[sent : sent + _FRAME]
            wire = escape(frame) + bytes([MARK])
            # An empty frame asks for the checksums, at the end or to learn why nothing comes.
            due = frame or (not waiting and (stalled or len(self._output) >= expected))
            if due and sum(size for size, _ in waiting) + len(wire) <= WINDOW:
                self._line.write(wire)
                sent, sent_crc = sent + len(frame), zlib.crc32(frame, sent_crc)
                waiting.append((len(wire), sent_crc))
                continue
            if not self._read(self._line.in_waiting or 1):
                if waiting:
                    raise ToolError(
                        f"The board on {self._port} stopped answering, or a byte was lost, after "
                        f"{checked:,} of {expected:,} bytes of output. {_RETRY}"
                    )
                stalled = True
            while self._records:
                record = self._records.popleft()
                if record.kind == START and not answered and not record.position:
                    continue  # A late answer to an earlier greeting.
                if record.kind == START or not waiting:
                    raise self._damaged("from", checked)
                received_crc, output_crc = struct.unpack("<2I", record.content)
                checked_crc = zlib.crc32(self._output[checked : record.position], checked_crc)
                if output_crc != checked_crc:
                    raise self._damaged("from", checked)
                if received_crc != waiting.popleft()[1]:
                    raise self._damaged("to", checked)
                checked, answered = record.position, True
                advance()
                if checked > expected or (stalled and checked < expected):
                    raise ToolError(
                        f"The core on the board gave {checked:,} bytes where the model gives "
                        f"{expected:,}. Run `shiftbank verify`, and build again."
                    )
            if len(self._output) > expected + WINDOW:
                raise self._damaged("from", checked)
        return bytes(self._output[:expected])

    def _damaged(self, direction: str, checked: int) -> ToolError:
        return ToolError(
            f"A byte was lost or corrupted on its way {direction} the board on {self._port}, "
            f"after {checked:,} good bytes of output. {_RETRY}"
        )

    def _read(self, count: int) -> int:
        """Sort up to `count` bytes into output and records, and return how many came."""
        chunk = self._line.read(count)
        self._heard |= bool(chunk)
        for byte in chunk:
            if byte in (START, MARK):
                self._kind, self._record, self._flip = byte, bytearray(), 0
            elif byte == ESCAPE:
                self._flip = FLIP
            else:
                (self._output if self._record is None else self._record).append(byte ^ self._flip)
                self._flip = 0
                if self._record is not None and len(self._record) == RECORD:
                    position = len(self._output)
                    self._records.append(_Record(self._kind, bytes(self._record), position))
                    self._record = None
        return len(chunk)
