"""Running an outside tool so that nothing is left behind, even after Ctrl-C."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from .errors import ToolError


def run_tool(
    arguments: Sequence[str | Path],
    *,
    cwd: Path,
    env: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] | None = None,
) -> tuple[int, str]:
    """The exit status and the output of a command. No shell reads the arguments."""
    try:
        child = subprocess.Popen(
            arguments,
            cwd=cwd,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
    except OSError as error:
        raise ToolError(
            f"{arguments[0]} cannot be started: {error.strerror}. Run `shiftbank doctor`."
        ) from None
    assert child.stdout is not None
    lines = []
    with child:
        try:
            for line in child.stdout:
                lines.append(line)
                if on_line:
                    on_line(line)
            child.wait()
        finally:
            # The tool's own children share its process group.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL) if hasattr(os, "killpg") else child.kill()
    return child.returncode, "".join(lines)
