"""Writing files so that a crash or a full disk never damages what is already there."""

import contextlib
import os
import threading
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import InputError, NewerFormatError, ShearmodError, StorageError

if TYPE_CHECKING:
    import xarray as xr

StrPath = str | os.PathLike[str]
TEMPORARY = ".partial"

# The netCDF library is not thread-safe, and a Dask worker may run several tasks in threads.
NETCDF_LOCK = threading.RLock()


def existing(path: StrPath) -> StrPath:
    if not os.path.isfile(path):
        raise InputError(f"there is no file {path}")
    return path


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def replacing(path: StrPath, durable: bool = True) -> Iterator[Path]:
    """Yields a temporary path, which becomes `path` once it is wholly on disk."""
    path = Path(path)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{TEMPORARY}")
    try:
        yield temporary
        if durable:
            _sync(temporary)
        os.replace(temporary, path)
        if durable:
            with contextlib.suppress(OSError):  # not every file system can sync a folder
                _sync(path.parent)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        if isinstance(error, ShearmodError):
            raise
        reason = getattr(error, "strerror", None) or f"{error} (is the disk full?)"
        raise StorageError(f"could not write {path}: {reason}") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: StrPath, text: str, durable: bool = True) -> None:
    with replacing(path, durable) as temporary:
        temporary.write_text(text, encoding="utf-8")


def check_version(path: StrPath, found: Any, newest: int) -> None:
    if found is None:
        raise StorageError(f"{path} is not one of shearmod's files")
    if int(found) > newest:
        raise NewerFormatError(f"{path} has format version {found}; upgrade shearmod to read it")


def write_dataset(path: StrPath, dataset: "xr.Dataset") -> None:
    dataset = dataset.drop_encoding()
    # Only series get checksums: they cannot be computed again, and each costs some kilobytes.
    checksums = {
        name: {"fletcher32": True} for name, x in dataset.variables.items() if "time" in x.dims
    }
    with NETCDF_LOCK, replacing(path) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4", encoding=checksums)


def read_dataset(path: StrPath) -> "xr.Dataset":
    import xarray as xr

    from ._schema import FORMAT_VERSION

    try:
        with NETCDF_LOCK:
            dataset = xr.load_dataset(
                path, engine="netcdf4", decode_times=False, decode_timedelta=False
            )
    except FileNotFoundError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise StorageError(f"{path} is damaged: {error}") from error
    check_version(path, dataset.attrs.get("format_version"), FORMAT_VERSION)
    return dataset.drop_encoding()
