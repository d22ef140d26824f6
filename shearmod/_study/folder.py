"""A study's output folder: who may write to it, and which study it belongs to."""

import contextlib
import fcntl
import json
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _archive
from .._errors import InputError, StorageError
from .._files import TEMPORARY, StrPath, check_version, write_text
from .._sampler import chosen_kernels
from .._system import System
from .._version import __version__
from .config import Study
from .plan import Stage, plan
from .stage_files import StageFiles

FORMAT_VERSION = 1
MANIFEST = "study.json"
OUTPUTS = ("moduli.nc", "report.html", "figures", "runs")
_MAY_GROW = {("protocol", "sample"), ("sampling", "replicas")}


class StudyFolder:
    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        try:
            self.manifest = json.loads((self.path / MANIFEST).read_text(encoding="utf-8"))
            check_version(self.path / MANIFEST, self.manifest.get("format_version"), FORMAT_VERSION)
            self.study = Study.model_validate(self.manifest["study"])
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{path} is not the folder of a study: it has no {MANIFEST}") from None
        except (ValueError, KeyError, AttributeError) as error:
            raise StorageError(f"{self.path / MANIFEST} is damaged: {error}") from None
        self.stages = plan(self.study)

    def files(self, stage: Stage | str) -> StageFiles:
        stage = self.stages[stage] if isinstance(stage, str) else stage
        return StageFiles(self.path / "runs" / stage.name, stage)

    def template(self) -> System:
        return _archive.unpack_system(_archive.read_archive(self.path / "start.npz")["system"])

    # Workers run for as long as their command's lease is there. Taking it away needs no disk space,
    # reaches other machines, and stops any workers that have outlived an earlier command.

    def _lease(self, token: str) -> Path:
        return self.path / f".lease-{token}"

    def grant_lease(self) -> str:
        self.revoke_leases()
        write_text(self._lease(token := uuid.uuid4().hex), "", durable=False)
        return token

    def revoke_leases(self) -> None:
        for lease in self.path.glob(".lease-*"):
            lease.unlink(missing_ok=True)

    def holds_lease(self, token: str) -> bool:
        return self._lease(token).exists()


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """The lock goes with the process, however that ends."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        file = (path / ".lock").open("a")
    except OSError as error:
        raise StorageError(f"cannot use {path} as the output folder: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StorageError(f"another shearmod command is running in {path}") from None
        except OSError as error:
            raise StorageError(f"the file system cannot lock {path}: {error.strerror}") from None
        yield


def refuse_other_results(path: Path) -> None:
    if found := [name for name in (MANIFEST, *OUTPUTS) if (path / name).exists()]:
        raise StorageError(f"{path} holds other results ({found[0]}); choose another output folder")


def _refuse_changes(old: Study, new: Study, path: Path) -> None:
    before, after = old.model_dump(), new.model_dump()
    changes = [("title", old.title, new.title)] if old.title != new.title else []
    for section in ("system", "sampling", "protocol"):
        for key, was in before[section].items():
            now = after[section][key]
            if now != was and not ((section, key) in _MAY_GROW and now > was):
                changes.append((f"[{section}] {key}", was, now))
    if changes:
        listed = "; ".join(f"{key} was {was!r} and is now {now!r}" for key, was, now in changes)
        raise InputError(
            f"{path} holds another study: {listed}. Only `sample` and `replicas` may grow; "
            "for any other change choose a new output folder."
        )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, np.ndarray) and np.shape(a) == np.shape(b):
        return np.allclose(a, b, rtol=1e-12, atol=1e-12)  # machines may round a table differently
    return np.array_equal(a, b)


def check_claim(path: Path, study: Study, template: System) -> StudyFolder | None:
    """Refuses unless the folder is free, or holds this study or a shorter form of it."""
    if not (path / MANIFEST).exists():
        refuse_other_results(path)
        return None
    folder = StudyFolder(path)
    _refuse_changes(folder.study, study, path)
    stored, given = _archive.pack_system(folder.template()), _archive.pack_system(template)
    compared = given if study.system.n is None else ["potential"]
    if not all(_same(stored[key], given[key]) for key in compared):
        raise InputError(f"{path} holds another study: [system] file or table has other contents")
    return folder


def claim(path: Path, study: Study, template: System) -> StudyFolder:
    """Call with the folder locked."""
    if existing := check_claim(path, study, template):
        manifest = existing.manifest
        existing.revoke_leases()
        for leftover in [*path.glob(f".*{TEMPORARY}"), *path.glob(f"runs/*/*/.*{TEMPORARY}")]:
            leftover.unlink(missing_ok=True)
    else:
        _archive.write_archive(path / "start.npz", {"system": _archive.pack_system(template)})
        manifest = {"format_version": FORMAT_VERSION, "shearmod_version": __version__}
        manifest["kernels"] = chosen_kernels()
    if existing is None or existing.study.model_dump() != study.model_dump():
        write_text(path / MANIFEST, json.dumps(manifest | {"study": study.model_dump()}, indent=2))
    return StudyFolder(path)


def is_in_use(folder: StudyFolder) -> bool:
    """Tries the lock only if a lease is out, so that asking never turns away a starting command."""
    if not any(folder.path.glob(".lease-*")):
        return False
    try:
        with locked(folder.path):
            return False
    except StorageError:
        return True
