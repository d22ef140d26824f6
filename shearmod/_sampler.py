"""What Monte Carlo and molecular dynamics share: running, sampling, saving."""

import dataclasses
import os
import time
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _archive, _boxes, _checks, _core, _observables, _schema
from ._checks import Floats
from ._ensembles import Ensemble, imposes_pressure, imposes_stress
from ._errors import InputError, ShearmodWarning
from ._files import StrPath
from ._netcdf import Contents
from ._system import System, model_of, potential_of, reduced_cell, refuse_overlaps
from ._version import __version__

if TYPE_CHECKING:
    import xarray as xr

_CALL_SECONDS = 0.1  # Python sees Ctrl-C only between calls into the core
_CALL_SAMPLES = 4096


def chosen_kernels(name: str | None = None) -> str:
    usable = _core.kernel_names()
    name = name or os.environ.get("SHEARMOD_KERNELS") or usable[0]
    if name not in usable:
        raise InputError(f"this CPU cannot run the kernels {name!r}; it runs {', '.join(usable)}")
    return name


def _upright(system: System) -> System:
    if _boxes.is_triangular(system.box):
        return system
    warnings.warn(
        "the system is turned so that its first box vector is along x and its second in the xy "
        "plane; strain and stress refer to that frame",
        ShearmodWarning,
        stacklevel=4,
    )
    box, turn = _boxes.triangular_frame(system.box)
    velocities = None if system.velocities is None else system.velocities @ turn
    return system.replace(positions=system.positions @ turn, box=box, velocities=velocities)


class Sampler:
    """The base of `MonteCarlo` and `MolecularDynamics`."""

    _method: ClassVar[str]

    def __init__(
        self,
        system: System,
        ensemble: Ensemble,
        seed: Any,
        *,
        steps: dict[str, tuple[str, float | None]],
        settings: dict[str, Any],
        swaps: float,
        threads: int,
        bundles: bool,
        kernels: str | None,
    ) -> None:
        """`steps` gives for a move the name of its argument, and the value or None to tune it."""
        potential = potential_of(system)
        if not isinstance(ensemble, Ensemble):
            raise InputError(f"ensemble must be one like shearmod.NVgT(T=0.2), not {ensemble!r}")
        refuse_overlaps(system, 1e4 * max(1, ensemble.T / max(potential.epsilon.max(), 1e-9) / 100))
        swap_trials = int(np.ceil(_checks.non_negative("swaps", swaps) * system.n))
        if swap_trials and potential._shape == "spring":
            raise InputError("a spring network has nothing to swap")
        seeds = _checks.seed_sequence(seed)
        self._start, self._ensemble = _upright(system), ensemble
        self._seed = str(seeds.entropy) + "".join(f"/{part}" for part in seeds.spawn_key)
        self._kernels = chosen_kernels(kernels)
        self._settings = {
            "key": seeds.generate_state(4).tolist(),
            "imposes_pressure": imposes_pressure(ensemble.name),
            "imposes_stress": imposes_stress(ensemble.name),
            "pressure": getattr(ensemble, "P", 0.0),
            "stress": getattr(ensemble, "tau", 0.0),
            "threads": _checks.count("threads", threads, 1, 64),
            "swaps": _checks.count("the number of swap trials", swap_trials, 0, 2**31 - 1),
            "bundles": bool(bundles),
            "dynamics": False,
            "dt": 1.0,
            "friction": 0.0,
            "local": False,
            "waves": 0,
            "collective_every": 1,
            **settings,
        }
        given = {
            move: _checks.positive(name, size)
            for move, (name, size) in steps.items()
            if size is not None
        }
        self._create([given.get(move, 0.0) for move in _core.MOVES])

    def _initial_velocities(self) -> Floats | None:
        return None

    def _create(self, step_sizes: list[float]) -> None:
        self._core = _core.Simulation(
            model_of(self._start),
            *reduced_cell(self._start),
            self._initial_velocities(),
            self._ensemble.T,
            self._settings,
            step_sizes,
            self._kernels,
        )
        # The core starts from the least skewed box, but γ goes on from the user's.
        box = self._start.box
        self._gamma_origin = (box - _boxes.least_skewed(box))[1, 0] / box[1, 1]
        self._steps_per_call = 1

    @property
    def ensemble(self) -> Ensemble:
        return self._ensemble

    @property
    def kernels(self) -> str:
        """The instruction set in use: "avx512", "avx2" or "baseline"."""
        return self._kernels

    @property
    def steps(self) -> int:
        """Steps made so far."""
        return self._core.state()["step"]

    @property
    def system(self) -> System:
        """A snapshot, with the particles in their original order."""
        dimension, velocities = self._start.dimension, None
        box = np.array(self._core.state()["box"]["h"])[:dimension, :dimension]
        if self._settings["dynamics"]:
            arrays = self._core.arrays()
            velocities = arrays["velocities"][np.argsort(arrays["ids"]), :dimension]
        positions = self._core.fractional() @ box
        return self._start.replace(positions=positions, box=box, velocities=velocities)

    @property
    def acceptance(self) -> dict[str, float]:
        """The share of trials accepted so far, for each kind of move that has been tried."""
        return self._acceptance_since({})

    @property
    def step_sizes(self) -> dict[str, float]:
        """The present largest step of each kind of move in use."""
        used = {
            "local": self._settings["local"],
            "shear": self._settings["imposes_stress"],
            "volume": self._settings["imposes_pressure"],
            "transverse": self._settings["waves"],
            "longitudinal": self._settings["waves"],
        }
        moves = zip(_core.MOVES, self._core.state()["moves"], strict=True)
        return {name: move["step"] for name, move in moves if used.get(name)}

    def run(self, steps: int) -> None:
        """Temper: advance without recording. Step sizes tune themselves, and swaps are on."""
        for _ in self._advance(_checks.count("steps", steps), tune=True, swap=True):
            pass

    def sample(
        self,
        steps: int,
        every: int = 10,
        *,
        tensor: bool = False,
        swap_while_sampling: bool = False,
    ) -> "xr.Dataset":
        """Advance with step sizes frozen, and record the observables after every `every` steps.

        `tensor` adds the whole stress and Born tensors. Swaps are off unless asked for.
        """
        if swap_while_sampling and not self._settings["swaps"]:
            raise InputError("to sample with swaps, make the sampler with swaps > 0")
        return self._record(steps, every, tensor=bool(tensor), swap=bool(swap_while_sampling))

    def cool(self, T: float, steps: int, every: int | None = None) -> "xr.Dataset":
        """Temper while the temperature goes linearly to T, and return the record of that quench."""
        final, steps = dataclasses.replace(self._ensemble, T=T), _checks.count("steps", steps, 1)
        cooling = (self._ensemble.T - final.T) / steps
        every = max(1, steps // 2000) if every is None else every
        record = self._record(steps, every, tune=True, swap=True, cooling=cooling)
        self._set_temperature(final.T)
        return record

    def save(self, path: StrPath) -> None:
        """Write a checkpoint, from which `load_checkpoint` goes on with the very same bits."""
        _archive.write_archive(path, self._pack())

    def _set_temperature(self, T: float) -> None:
        self._core.set_temperature(T)
        self._ensemble = dataclasses.replace(self._ensemble, T=T)

    def _advance(
        self,
        steps: int,
        *,
        tune: bool = False,
        swap: bool = False,
        cooling: float = 0.0,
        every: int = 0,
        phase: int = 0,
        tensor: bool = False,
    ) -> Iterator[NDArray[Any]]:
        """Yields the core's samples after each short call. The caller may stop at any of them."""
        while steps:
            now = min(steps, self._steps_per_call, _CALL_SAMPLES * (every or steps))
            began = time.perf_counter()
            samples = self._core.run(
                now, tune=tune, swap=swap, cooling=cooling, every=every, phase=phase, tensor=tensor
            )
            fitting = now * _CALL_SECONDS / max(time.perf_counter() - began, 1e-6)
            self._steps_per_call = int(max(1, min(fitting, 4 * self._steps_per_call)))
            steps, phase = steps - now, phase + now
            if cooling:
                self._set_temperature(self._core.state()["temperature"])
            yield samples

    def _record(self, steps: int, every: int, **plan: Any) -> "xr.Dataset":
        steps, every = _checks.count("steps", steps, 1), _checks.count("every", every, 1)
        if every > steps:
            raise InputError(f"every = {every} is longer than the run of {steps} steps")
        first_step, counts, done = self.steps, self._counts(), 0
        ramp, tensor = "cooling" in plan, plan.get("tensor", False)
        empty = self._columns(np.zeros(0, _core.SAMPLE), tensor, ramp)
        columns = {
            name: np.empty((steps // every, *like.shape[1:])) for name, like in empty.items()
        }
        for samples in self._advance(steps, every=every, **plan):
            for name, values in self._columns(samples, tensor, ramp).items():
                columns[name][done : done + len(samples)] = values
            done += len(samples)
        series = self._series(columns, first_step + every * np.arange(1, done + 1), counts)
        if blocked := series.attrs["blocked_moves"]:
            warnings.warn(
                f"{blocked} box moves were refused because the box would have been too small, "
                "which trims its fluctuations; use more particles",
                ShearmodWarning,
                stacklevel=3,
            )
        return series.as_dataset()

    def _columns(self, samples: NDArray[Any], tensor: bool, ramp: bool) -> dict[str, Floats]:
        n, dimension = self._start.n, self._start.dimension
        columns = _observables.from_moments(samples, samples["volume"], n, dimension, tensor)
        columns["gamma"] = samples["gamma"] + self._gamma_origin
        if self._settings["dynamics"]:
            columns["T_kin"] = 2 * samples["kinetic_energy"] / (dimension * n)
        if ramp:
            columns["T"] = samples["temperature"]
        return columns

    def _series(self, columns: dict[str, Floats], steps: Any, counts: dict[str, Any]) -> Contents:
        """`counts` is what `_counts` gave when the series began."""
        settings = self._settings
        attrs = {
            "format_version": _schema.FORMAT_VERSION,
            "shearmod_version": __version__,
            **dataclasses.asdict(self._ensemble),
            "ensemble": self._ensemble.name,
            "N": self._start.n,
            "dimension": self._start.dimension,
            "units": "lj",
            "time_unit": "τ_LJ" if settings["dynamics"] else "MCS",
            "method": self._method,
            "potential": repr(self._start.potential),
            "seed": self._seed,
            "kernels": self._kernels,
            "threads": settings["threads"],
            "bundles": int(settings["bundles"]),
            "blocked_moves": self._counts()["blocked"] - counts["blocked"],
            **{f"step_{move}": size for move, size in self.step_sizes.items()},
            **{f"acceptance_{move}": a for move, a in self._acceptance_since(counts).items()},
        }
        if settings["dynamics"]:
            attrs |= {"dt": settings["dt"], "friction": settings["friction"]}
        return _observables.labelled(columns, attrs, steps * settings["dt"])

    def _counts(self) -> dict[str, Any]:
        state = self._core.state()
        moves = zip(_core.MOVES, state["moves"], strict=True)
        return {"blocked": state["blocked"], **{k: [m["tried"], m["accepted"]] for k, m in moves}}

    def _acceptance_since(self, earlier: dict[str, Any]) -> dict[str, float]:
        now = self._counts()
        since = {move: np.subtract(now[move], earlier.get(move, 0)) for move in _core.MOVES}
        return {move: float(taken / tried) for move, (tried, taken) in since.items() if tried}

    def _pack(self) -> dict[str, Any]:
        return {
            "method": self._method,
            "start": _archive.pack_system(self._start),
            "ensemble": [self._ensemble.name, dataclasses.asdict(self._ensemble)],
            "seed": self._seed,
            "kernels": self._kernels,
            "settings": self._settings,
            "state": self._core.state(),
            "particles": self._core.arrays(),
        }
