"""The bytes on the serial link. docs/boards.md describes the exchange."""

import dataclasses
import hashlib
import json
import re

from ..models.core.datapath import Datapath

VERSION = 1
START, ESCAPE, MARK = 0x7C, 0x7D, 0x7E
FLIP = 0x20
"""0x7C to 0x7F are never data: they travel as `ESCAPE` and the byte with this bit flipped."""
RECORD = 8
"""The bytes that the board sends after `START` (its identifier) and after `MARK` (two CRC-32s)."""
WINDOW = 512
"""The bytes that the board can hold, and so the most that the host may have unanswered."""
BAUD_RATES = (1_000_000, 115_200)
"""A build takes the first of these that its clock can make. The host tries each."""


def escape(data: bytes) -> bytes:
    """`data` as it goes on the wire."""
    return re.sub(rb"[\x7c-\x7f]", lambda found: bytes([ESCAPE, found[0][0] ^ FLIP]), data)


def identifier(name: str, datapath: Datapath) -> bytes:
    """What a board answers with: a hash of the core's name, its ports and its arithmetic."""
    parts = [datapath.input, datapath.output, datapath.cascade]
    kinds = [type(stage).__name__ for stage in datapath.cascade.stages]
    tree = [VERSION, name, kinds, *map(dataclasses.asdict, parts)]  # type: ignore[arg-type]
    text = json.dumps(tree, sort_keys=True, default=lambda value: value.tolist())
    return hashlib.sha256(text.encode()).digest()[:RECORD]
