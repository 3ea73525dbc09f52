"""Runs jobs on local processes or on a Dask cluster. A job that dies takes no other with it."""

import contextlib
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Generator, Mapping
from multiprocessing.connection import wait
from typing import Any

from ...models.runtime.errors import InputError, ToolError
from .evaluate import Job, Outcome, evaluate

Results = Generator[tuple[str, Outcome], None, None]

_CONNECT_SECONDS = 10
_GRACE_SECONDS = 5


def locally(jobs: Mapping[str, Job], processes: int) -> Results:
    """Each job's label and outcome, as it ends."""
    waiting = deque(jobs.items())
    busy: dict[Any, tuple[_Worker, str]] = {}
    workers: list[_Worker] = []
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                if not idle:
                    idle.append(_Worker())
                    workers.append(idle[-1])
                worker, (label, job) = idle.pop(), waiting.popleft()
                busy[worker.pipe] = worker, label
                # If the worker has died, the pipe says so when it is read.
                with contextlib.suppress(OSError):
                    worker.pipe.send(job)
            for pipe in wait(list(busy)):
                worker, label = busy.pop(pipe)
                try:
                    outcome = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    worker.stop()
                    outcome = _killed(f"its process ended with status {worker.process.exitcode}")
                yield label, outcome
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process with a pipe of its own. A shared pool could not tell which job had killed it."""

    def __init__(self) -> None:
        # The points already fill the cores.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        context = multiprocessing.get_context("spawn")
        self.pipe, far = context.Pipe()
        self.process = context.Process(target=_serve, args=(far,), daemon=True)
        self.process.start()
        far.close()

    def stop(self) -> None:
        self.pipe.close()
        for end in (self.process.terminate, self.process.kill):
            end()
            self.process.join(_GRACE_SECONDS)


def _serve(pipe: Any) -> None:
    # Ctrl-C is the parent's to handle. Its termination unwinds, so that tools are stopped.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(-signal.SIGTERM))
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(evaluate(pipe.recv()))


def _killed(how: str) -> Outcome:
    return Outcome(error=f"The point was killed: {how}. It may have run out of memory.")


def on_cluster(jobs: Mapping[str, Job], address: str) -> Results:
    """The same on the Dask scheduler at `address`. Its workers need shiftbank, but no files."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "--cluster needs Dask. Install it with `pip install 'shiftbank[cluster]'`."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--cluster {address} is no address ({error}). Write it as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise ToolError(
            f"No Dask scheduler answers at {address}. Check the address, or leave out --cluster."
        ) from None
    with client:
        labels = {client.submit(evaluate, job, pure=False): label for label, job in jobs.items()}
        for future in as_completed(labels, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = _killed("every worker that took it died")
            except Exception as error:
                outcome = Outcome(error=f"The cluster lost the point: {error!r}")
            yield labels[future], outcome
