"""Taking up a saved sampler again."""

import warnings
from typing import Any

from . import _archive, _core
from ._ensembles import ENSEMBLES
from ._errors import ShearmodWarning, StorageError
from ._files import StrPath, existing
from ._methods import METHODS
from ._sampler import Sampler, chosen_kernels


def unpack_sampler(packed: dict[str, Any], path: StrPath) -> Sampler:
    try:
        kind = METHODS[packed["method"]]
        sampler = kind.__new__(kind)
        sampler._start = _archive.unpack_system(packed["start"])
        sampler._ensemble = ENSEMBLES[packed["ensemble"][0]](**packed["ensemble"][1])
        sampler._seed, sampler._settings = packed["seed"], packed["settings"]
        usable = packed["kernels"] in _core.kernel_names()
        sampler._kernels = chosen_kernels(packed["kernels"] if usable else None)
        sampler._create([0.0] * len(_core.MOVES))
        sampler._core.restore(packed["state"], **packed["particles"])
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise StorageError(f"{path} is not a usable checkpoint: {error}") from error
    if not usable:
        warnings.warn(
            f"{path} was made with {packed['kernels']} kernels, which this CPU lacks; the run goes "
            "on correctly, but not with the same bits",
            ShearmodWarning,
            stacklevel=3,
        )
    return sampler


def load_checkpoint(path: StrPath) -> Sampler:
    """The `MonteCarlo` or `MolecularDynamics` that `save` or a study wrote to `path`."""
    return unpack_sampler(_archive.read_archive(existing(path)), path)
