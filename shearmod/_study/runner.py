"""Running a study from start to report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from .. import _checks
from .._errors import InputError, StudyError
from .._estimators.moduli import window_samples
from .._files import StrPath
from .._outputs import write_outputs
from .._system import System
from . import systems
from .claims import check_claim, claim
from .config import Study, load_study
from .locks import locked
from .plan import plan
from .pools import open_pool, usable_cores
from .progress import progress_bar
from .results import study_results
from .scheduler import Scheduler


def prepare(source: StrPath | Mapping[str, Any], system: System | None) -> tuple[Study, System]:
    """Loads a study, and meets every error that can be met before the long work."""
    study, base = load_study(source, system is not None)
    template = systems.template(study, base, system)
    if system is not None:
        study.system.model = repr(system.potential)
    stages = [stage for stage in plan(study).values() if stage.replica == 0]
    for stage in {(s.kind, s.T if s.kind == "run" else 0): s for s in stages}.values():
        systems.make_sampler(study, stage, template, None)
    if study.sampling.t:
        window_samples(study.sampling.t, study.protocol.every, stages[-1].samples)
    return study, template


def worker_count(study: Study, workers: int | None) -> int:
    if workers is None:
        return max(1, usable_cores() // study.sampling.threads)
    return _checks.count("workers", workers, 1, 4096)


def run_study(
    study: StrPath | Mapping[str, Any],
    folder: StrPath,
    *,
    workers: int | None = None,
    client: Any = None,
    system: System | None = None,
    progress: bool = True,
    report: bool = True,
) -> xr.Dataset:
    """Run, resume or extend a study in `folder`, and return its moduli.

    study: a study file, the name of a preset, or a dict like a study file.
    workers: local processes; by default as many as there are cores for.
    client: a Dask client, or the address of a Dask scheduler, to use in their place.
    system: a configuration to start from, in place of the [system] section.
    report: whether to write report.html and the figures besides moduli.nc.

    If some runs fail, the others' results are written before StudyError is raised.
    """
    (config, template), path = prepare(study, system), Path(folder)
    if client is not None and workers is not None:
        raise InputError("`workers` is for local processes; a cluster has its own")
    count = worker_count(config, workers)
    check_claim(path, config, template)  # before the lock leaves a file in someone else's folder
    with open_pool(count, client) as pool, locked(path):
        scheduler = Scheduler(claim(path, config, template))
        with progress_bar(progress) as show:
            scheduler.run(pool, show)
        failures = "\n".join(f"{name} failed: {why}" for name, why in scheduler.failures.items())
        try:
            result = study_results(path)
            write_outputs(result, path, report)
        except (InputError, OSError):
            if not failures:
                raise
            raise StudyError(f"there are no new results, because\n{failures}") from None
    if failures:
        raise StudyError(f"{failures}\nThe other runs' results are in {path}.", result)
    return result
