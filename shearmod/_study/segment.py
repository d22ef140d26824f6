"""One task of a worker: take a stage from its last checkpoint to its next."""

import time
from collections.abc import Callable

import numpy as np

from .. import _core
from .._checkpoints import unpack_sampler
from .._ensembles import imposes_pressure
from .._errors import StorageError
from .._netcdf import Contents, read_values
from .._network import spring_network
from .._sampler import Sampler
from .._structure import bond_order
from .._system import System
from . import systems
from .folder import StudyFolder
from .plan import Stage

_MOST_SAMPLES = 2**16  # in memory at once
_GLANCE_SECONDS = 0.25


def _starting_system(folder: StudyFolder, stage: Stage) -> System:
    if stage.parent is None:
        system = systems.first_system(folder.study, folder.template(), stage.replica)
    else:
        parent = folder.files(stage.parent)
        if not (saved := parent.newest_checkpoint()) or not parent.is_finished():
            raise StorageError(f"the files of {stage.parent} have gone")
        system = unpack_sampler(*saved).system
        network = folder.study.system.network
        if parent.stage.kind == "isobar" and (network or not imposes_pressure(stage.ensemble)):
            system = system.strained(volume=float(read_values(parent.series, "V").mean()))
    if stage.kind == "run" and folder.study.system.network:
        from .._minimize import minimize

        system = spring_network(minimize(system), folder.study.system.network)
    return system


class _Segment:
    def __init__(self, folder: StudyFolder, stage: Stage) -> None:
        self.study, self.stage, self.files = folder.study, stage, folder.files(stage)
        self.files.path.mkdir(parents=True, exist_ok=True)
        self.sampler: Sampler
        if saved := self.files.newest_checkpoint():
            self.sampler, self.counts = unpack_sampler(*saved), saved[0]["counts_when_tempered"]
        else:
            kernels = folder.manifest["kernels"]
            kernels = kernels if kernels in _core.kernel_names() else None
            system = _starting_system(folder, stage)
            self.sampler = systems.make_sampler(self.study, stage, system, kernels)
            self.counts = self.sampler._counts()
        self.samples = [np.zeros(0, _core.SAMPLE)]
        self.tensor = stage.kind == "run" and self.study.sampling.tensor

    def advance(self, must_stop: Callable[[int], bool]) -> None:
        stage, sampler, held = self.stage, self.sampler, 0
        if sampler.steps < stage.unrecorded:
            for _ in sampler._advance(stage.unrecorded - sampler.steps, tune=True, swap=True):
                self.counts = sampler._counts()
                if must_stop(sampler.steps):
                    return
        preparing = stage.kind != "run"
        for samples in sampler._advance(
            stage.steps - sampler.steps,
            tune=preparing,
            swap=preparing or self.study.sampling.swap_while_sampling,
            cooling=(stage.T - stage.final_T) / stage.steps if stage.final_T else 0.0,
            every=stage.every,
            phase=sampler.steps - stage.unrecorded,
            tensor=self.tensor,
        ):
            self.samples += [samples] if len(samples) else []
            held += len(samples)
            if must_stop(sampler.steps) or held >= _MOST_SAMPLES:
                return

    def _new_part(self) -> Contents:
        stage, sampler, samples = self.stage, self.sampler, np.concatenate(self.samples)
        last = (sampler.steps - stage.unrecorded) // stage.every
        steps = stage.every * np.arange(last - len(samples) + 1, last + 1)
        columns = sampler._columns(samples, self.tensor, ramp=stage.kind == "quench")
        part = sampler._series(columns, steps, self.counts)
        part.attrs |= {"replica": stage.replica, "seed": str(self.study.sampling.seed)}
        if stage.kind == "run" and not self.study.system.network:
            part.attrs["order"] = bond_order(sampler.system)
        return part

    def save(self) -> bool:
        step, part = self.sampler.steps, self._new_part()
        checkpoint = self.sampler._pack() | {"counts_when_tempered": self.counts}
        self.files.save(step, checkpoint, part)
        if (finished := step == self.stage.steps) and self.stage.samples:
            self.files.join_series(part.attrs)
        self.files.note_progress(step)
        return finished


def run_segment(
    path: str, name: str, lease: str, interrupted: Callable[[], bool] = lambda: False
) -> bool:
    """Returns whether the stage is finished. Running it twice does no harm."""
    folder = StudyFolder(path)
    if not folder.holds_lease(lease):
        return False
    segment = _Segment(folder, folder.stages[name])
    glanced = time.monotonic()
    deadline = glanced + folder.study.protocol.checkpoint_seconds

    def must_stop(step: int) -> bool:
        nonlocal glanced
        if (now := time.monotonic()) > glanced + _GLANCE_SECONDS:
            glanced = now
            segment.files.note_progress(step)
            if not folder.holds_lease(lease):
                return True
        return now > deadline or interrupted()

    segment.advance(must_stop)
    return segment.save()
