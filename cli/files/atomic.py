"""Writing a file so that it is either complete or left as it was."""

import contextlib
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...models.runtime.errors import InputError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which takes its place if the block succeeds.

    The sibling has the same suffix. Missing folders are made, and a link is written through.
    """
    temporary = None
    try:
        target = path.resolve() if path.is_symlink() else path
        if target.exists() and not target.is_file():
            what = "a folder" if target.is_dir() else "not an ordinary file"
            raise InputError(f"{path} is {what}. Name a file to write.")
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
        temporary.touch(exist_ok=False)
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Check the folder, its permissions and the free space, or choose another place."
        ) from None
    finally:
        if temporary:
            with contextlib.suppress(OSError):
                temporary.unlink()
