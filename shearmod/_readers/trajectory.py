"""The observables of a trajectory's frames, from the potential."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _boxes, _core, _observables
from .._checks import Floats
from .._errors import InputError
from .._files import StrPath
from .._potentials import Potential
from .configurations import frame_system, frames_of
from .sources import Source

_RECORD = np.dtype(
    [("step", "f8"), ("time", "f8"), ("box", "f8", (3, 3)), ("moments", _core.MOMENTS)]
)


@dataclass
class Trajectory:
    records: Any
    n: int
    dimension: int
    units: str | None

    def observables(self, energy_density: float, tensor: bool) -> dict[str, Floats]:
        """As in a series, with stresses in units of 1/`energy_density`."""
        volume = np.abs(np.linalg.det(self.records["box"]))
        values = _observables.from_moments(
            self.records["moments"], volume, self.n, self.dimension, tensor
        )
        return {k: x if k in ("V", "e") else x * energy_density for k, x in values.items()}

    def as_source(self) -> Source:
        """The clock and the box, as the columns that a log would have."""
        box = self.records["box"]
        values = {"lx": box[:, 0, 0], "ly": box[:, 1, 1], "xy": box[:, 1, 0], "xz": box[:, 2, 0]}
        values |= {"yz": box[:, 2, 1], "lz": box[:, 2, 2], "vol": np.abs(np.linalg.det(box))}
        values |= {
            k: self.records[k] for k in ("step", "time") if np.isfinite(self.records[k]).all()
        }
        return Source(f"trajectory of {len(box)} frames", values, units=self.units)


def measure_frames(
    path: StrPath,
    potential: Potential | str | None,
    dimension: int | None,
    species: Sequence[str] | None,
    wanted: Callable[[int | None], bool] = lambda _: True,
) -> Trajectory:
    """Holds one frame at a time. `wanted` picks frames by their step."""
    if potential is None:
        raise InputError(
            "frames give stresses only with the potential: use --potential (potential=)"
        )
    records, n, units = bytearray(), 0, None
    for frame in frames_of(path):
        if not wanted(frame.step):
            continue
        system = frame_system(frame, path, potential, dimension, species)
        if n not in (0, system.n):
            raise InputError(f"the number of particles in {path} changes from {n} to {system.n}")
        n, dimension, units = system.n, system.dimension, units or frame.units
        if not _boxes.is_triangular(system.box):
            raise InputError(f"the box in {path} must have a along x, and b in the xy plane")
        box = np.eye(3)
        box[:dimension, :dimension] = system.box
        clock = (np.nan if x is None else x for x in (frame.step, frame.time))
        records += np.array((*clock, box, _observables.moments_of(system)), _RECORD).tobytes()
    if not n or dimension is None:
        raise InputError(f"no frame of {path} lies within the steps that are analysed")
    return Trajectory(np.frombuffer(records, _RECORD), n, dimension, units)
