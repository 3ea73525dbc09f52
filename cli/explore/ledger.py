"""The folder of a sweep. Each point is saved as it ends, which is what lets a sweep resume."""

import hashlib
import json
from dataclasses import asdict, replace
from pathlib import Path

from ...models.runtime.errors import InputError
from ..files.atomic import replacing
from .evaluate import Outcome

TABLE, PLOT = "explore.csv", "explore.png"
_MARK = ".shiftbank-explore"


class Ledger:
    """`points/<label>/` holds a point's `design.json`, and `point.json` with its figures."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder with -o.")
        if not (path / _MARK).exists():
            for name in (TABLE, PLOT, "points"):
                if (path / name).exists():
                    raise InputError(
                        f"{path / name} is in the way, and shiftbank did not write it. Move it, "
                        "or name another folder with -o."
                    )

    def design_file(self, label: str) -> Path:
        return self.path / "points" / label / "design.json"

    def load(self, label: str, fingerprint: str) -> Outcome:
        """What is known of the point. Anything stale or damaged counts as nothing."""
        file = self.design_file(label)
        try:
            record = json.loads(file.with_name("point.json").read_bytes())
            outcome = Outcome(**record["outcome"])
            design = file.read_bytes().decode() if outcome.design else None
            sound = record["fingerprint"] == fingerprint and outcome.design == _digest(design)
        except (OSError, ValueError, KeyError, TypeError):
            return Outcome()
        return replace(outcome, design=design) if sound else Outcome()

    def save(self, label: str, fingerprint: str, outcome: Outcome) -> None:
        file = self.design_file(label)
        stored = asdict(replace(outcome, design=_digest(outcome.design)))
        record = json.dumps({"fingerprint": fingerprint, "outcome": stored}, indent=1) + "\n"
        texts = {self.path / _MARK: "", file: outcome.design, file.with_name("point.json"): record}
        for path, text in texts.items():
            if text is None:
                path.unlink(missing_ok=True)
            else:
                with replacing(path) as temporary:
                    temporary.write_bytes(text.encode())


def _digest(text: str | None) -> str | None:
    return text and hashlib.sha256(text.encode()).hexdigest()[:32]
