"""Co-simulation: plays trials on a core and holds its output against the model's."""

import pickle
import tempfile
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..models.core.datapath import Datapath
from ..models.core.design import Design
from ..models.runtime.errors import ToolError
from ..models.runtime.progress import task
from .judge import first_difference
from .reference import first_departure, is_defined
from .simulators import Simulator
from .streaming import stream
from .trials import Trial, coverage, lacks_whole_frames, standard_trials, whole_frames
from .watcher import Script, Watcher

PROGRESS_MARK = "shiftbank: trial played"


@dataclass(frozen=True)
class Rtl:
    """Module `top` of `sources`, made from `datapath`, under `simulator`.

    With no simulator, the Amaranth design runs in place of the sources.
    """

    datapath: Datapath
    top: str
    sources: Sequence[Path]
    simulator: Simulator | None
    arguments: Sequence[str] = ()

    def play(self, scripts: Sequence[Script], waveform: Path | None = None) -> list[Watcher]:
        """What the ports showed for each script, up to the first that broke the protocol."""
        with task(f"Simulating {self.top}", len(scripts)) as advance:
            if self.simulator is None:
                from .fallback import play_on_amaranth

                return play_on_amaranth(self.datapath, scripts, advance, waveform)
            with tempfile.TemporaryDirectory(prefix="shiftbank-") as job:
                Path(job, "scripts").write_bytes(pickle.dumps((self.datapath, scripts)))
                passed, log = self.simulator.run(
                    self.sources,
                    self.top,
                    f"{__package__}.player",
                    env={"SHIFTBANK_JOB": job},
                    arguments=self.arguments,
                    waveform=waveform,
                    on_line=lambda line: advance() if PROGRESS_MARK in line else None,
                )
                files = (Path(job, f"seen{k}") for k in range(len(scripts)))
                seen = [pickle.loads(file.read_bytes()) for file in files if file.exists()]
        if not passed and not (seen and seen[-1].fault):
            raise ToolError(
                f"{self.simulator.name} could not simulate {self.sources[0]}. If the file was "
                f"edited, mend it or generate it again. The tool said:\n{self._errors(log)}"
            )
        return seen

    def _errors(self, log: str) -> str:
        for k, source in enumerate(self.sources):
            log = log.replace(f"source{k}{source.suffix}", source.name)
        own = log.split("Traceback (most recent call last)")[0].splitlines()
        errors = [line for line in log.splitlines() if "error" in line.lower()]
        errors = [line for line in errors if "CalledProcessError" not in line]
        return "\n".join(errors[:8] or own[-8:])


@dataclass(frozen=True)
class Verdict:
    """A passed co-simulation. `latency` and `clocks_per_beat` are measured with no pauses."""

    simulator: str
    trials: list[str]
    beats: int
    latency: int | None
    clocks_per_beat: float
    coverage: str | None
    equals_coefficients: bool


class Mismatch(ToolError):
    """The core and the model differ."""


def simulate(rtl: Rtl, trials: Sequence[Trial], waveform: Path | None = None) -> list[Watcher]:
    """Play `trials`, and raise `Mismatch` at the first output that is not the model's.

    The failing trial is then played again into `waveform`, whose suffix the simulator sets.
    """
    datapath = rtl.datapath
    expected = [trial.expected(datapath) for trial in trials]
    scripts = [Script.of(t, datapath, len(y.beats)) for t, y in zip(trials, expected, strict=True)]
    watchers = rtl.play(scripts)
    for k, seen in enumerate(watchers):
        if difference := first_difference(seen.output(datapath.output), expected[k]):
            message = _differs(rtl, trials[k], difference)
            if waveform:
                waveform = waveform.with_suffix(
                    rtl.simulator.waveform_suffix if rtl.simulator else ".vcd"
                )
                waveform.parent.mkdir(parents=True, exist_ok=True)
                # What the trial before left behind may be the cause.
                rtl.play(scripts[max(k - 1, 0) : k + 1], waveform)
                message += f" It is the last trial in the waveform {waveform}."
            raise Mismatch(message)
    return watchers


def simulate_long(rtl: Rtl, trial: Trial) -> np.ndarray:
    """The output in `trial`, streamed through files. `Mismatch` if it is not the model's."""
    assert rtl.simulator
    expected = trial.expected(rtl.datapath)
    got = stream(rtl.datapath, rtl.top, rtl.sources, rtl.simulator, trial, len(expected.beats))
    if difference := first_difference(got, expected):
        raise Mismatch(_differs(rtl, trial, difference))
    return got.beats


def _differs(rtl: Rtl, trial: Trial, difference: str) -> str:
    return f"{rtl.top} differs from the model in the trial '{trial.name}': {difference}."


def verify(
    rtl: Rtl,
    *,
    seed: int = 0,
    length: int = 400,
    waveform: Path | None = None,
    design: Design | None = None,
    long_runs: Simulator | None = None,
) -> Verdict:
    """Run the standard trials. The first of them has no pauses, and gives the timing.

    The forward core of `design` is also held against its coefficients, if they define it. Where
    video frames are too large for those trials, two are streamed whole under `long_runs`.
    """
    trials = standard_trials(rtl.datapath, seed=seed, length=length)
    watchers = simulate(rtl, trials, waveform)
    defined = design is not None and design.forward == rtl.datapath and is_defined(design)
    for trial, seen in zip(trials, watchers, strict=True) if defined else ():
        assert design
        got = seen.output(rtl.datapath.output).beats
        if departure := first_departure(design, trial.aligned(rtl.datapath)[0], got):
            raise Mismatch(
                f"{rtl.top} equals the model, but not the report's coefficients, in the trial "
                f"'{trial.name}': {departure}. If design.json was edited, generate it again from "
                "its spec; otherwise this is a fault in shiftbank."
            )
    outputs = sum(len(seen.received) for seen in watchers)
    simulator = rtl.simulator.name if rtl.simulator else "amaranth"
    if long_runs and lacks_whole_frames(rtl.datapath, trials):
        trials.append(whole_frames(rtl.datapath, seed))
        outputs += len(simulate_long(replace(rtl, simulator=long_runs), trials[-1]))
        simulator += f" and {long_runs.name}" * (long_runs.name != simulator)
    beats, first = trials[0].beats, watchers[0]
    completing = bisect_left(
        range(len(beats)), True, key=lambda k: len(rtl.datapath.run(beats[: k + 1])) > 0
    )
    times = np.array(first.accepted_at[len(beats) // 2 :])
    return Verdict(
        simulator,
        [trial.name for trial in trials],
        outputs,
        None
        if first.first_offer_at is None
        else first.first_offer_at - first.accepted_at[completing],
        float(np.diff(times).mean()) if len(times) > 1 else 1.0,
        coverage(rtl.datapath, trials),
        defined,
    )
