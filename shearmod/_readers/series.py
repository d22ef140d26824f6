"""A user's run as a series that the estimators take."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks, _observables, _schema
from .._checks import Floats
from .._errors import InputError
from .._files import StrPath, read_dataset
from .._potentials import Potential
from .._version import __version__
from . import assemble
from .columns import OWN, STRESSES
from .conditions import Conditions
from .formats import CONFIGURATIONS, format_of
from .sources import Choices, Source, read_source
from .spacing import even_rows
from .trajectory import Trajectory, measure_frames
from .units import Units, units_named

_SHEAR = ("pxy", "pxz", "pyz")
_MAY_HAVE_GAPS = (*OWN, "e", "pe", "temp")


class _Reading:
    """The steps from a source's columns to a series, in the order in which `read_series` takes them."""

    def __init__(self, source: Source, given: dict[str, Any]) -> None:
        self.source, self.values = source, source.values
        self.conditions = Conditions(source, given)
        self.script = self.conditions.script
        self.frames: Trajectory | None = None
        self.places: Any = None  # the sample nearest to each frame
        self.simultaneous: Any = None  # which frames are at that very sample

    def choose_rows(self, discard: float, uneven: str) -> None:
        values, samples = self.values, len(next(iter(self.values.values())))
        for role, column in values.items():
            if role not in _MAY_HAVE_GAPS and "born" not in role and not np.isfinite(column).all():
                row = np.argmin(np.isfinite(column)) + 1
                raise InputError(
                    f"the column {self.source.names.get(role, role)} has no number in row {row}"
                )
        unit = "step" if "step" in values else "time" if "time" in values else "row"
        clock = values.get(unit, np.arange(samples, dtype=float))
        rows, remarks = even_rows(clock, unit, uneven)
        per_tick = 1.0 if unit == "time" else None
        if unit != "time":
            found = [(self.script.timestep if unit == "step" else None, "from the log")]
            if "time" in values and found[0][0] is None:
                ratio = np.ptp(values["time"][rows]) / np.ptp(clock[rows])
                found = [(float(f"{ratio:.6g}"), "from the time column")]
            per_tick = self.conditions.settle("timestep", *found, needed=False)
        self.tick_unit = None if per_tick else f"{unit}s"
        if not per_tick:
            remarks.append(f"the time step is unknown, so time is counted in {unit}s (--timestep)")
        even = np.linspace(clock[rows[0]], clock[rows[-1]], len(rows))
        time = even * _checks.positive("timestep", per_tick or 1.0)
        kept = time - time[0] >= _checks.non_negative("discard", discard) * (1 - 1e-9)
        if kept.sum() < 4:
            raise InputError(
                f"discard = {discard:g} leaves under 4 samples of a run of {np.ptp(time):g}"
            )
        self.rows, self.time = rows[kept], time[kept]
        values.update({role: column[self.rows] for role, column in values.items()})
        self.conditions.understood += [*self.source.remarks, *remarks]

    def add_frames(
        self, path: StrPath, potential: Any, dimension: int | None, species: Any
    ) -> None:
        steps = self.values.get("step")
        first, last = (-np.inf, np.inf) if steps is None else steps[[0, -1]]
        self.frames = measure_frames(
            path, potential, dimension, species, lambda step: step is None or first <= step <= last
        )
        at, samples = self.frames.records["step"], len(self.time)
        if steps is None or np.isnan(at).any():
            self.places = np.linspace(0, samples - 1, len(at)).round().astype(int)
            self.conditions.notes.append(
                "without step numbers, the frames could not be checked against the run"
            )
        else:
            if (np.diff(at) < 0).any():
                raise InputError(f"the steps in {path} go back, so it holds more than this one run")
            self.places = np.rint((at - first) / (steps[1] - steps[0])).astype(int)
            self.simultaneous = steps[self.places] == at
        self.conditions.understood.append(f"frames: {len(at)} from {path}, with {potential!r}")
        if len(at) < 10:
            self.conditions.notes.append(f"{len(at)} frames are too few to know the error of μ_A")

    def _mismatch(
        self, seen: dict[str, Floats], units: Units, kinetic_noise: float
    ) -> float | None:
        """How far the recorded shear stress is from the frames', in units of its kinetic part."""
        if self.simultaneous is None or not self.simultaneous.any() or "pxy" not in self.values:
            return None
        recorded = -self.values["pxy"] * units.pressure
        gap = np.sqrt(np.mean((recorded[self.places] - seen["tau"])[self.simultaneous] ** 2))
        total = self.source.kinetic["pxy"] is not False
        allowed = kinetic_noise * total * (1 + 3 / self.simultaneous.sum() ** 0.5)
        if gap > allowed + 0.05 * recorded.std():
            raise InputError(
                f"the frames and the potential give other shear stresses than the run recorded (off "
                f"by {gap:.2g}, against fluctuations of {recorded.std():.2g}). Check the potential, "
                "its cutoff and the units, and that the frames are from this run."
            )
        return float(gap / kinetic_noise) if self.simultaneous.sum() >= 5 else None

    def _kinetic_parts(self, mismatch: float | None) -> tuple[bool, dict[str, bool]]:
        """Whether the shear stress has the kinetic part, and the same for each stress."""
        kinds = {role: self.source.kinetic[role] for role in STRESSES if role in self.values}
        main = next((kinds[role] for role in (*_SHEAR, "press") if role in kinds), False)
        origin = "by its definition"
        if main is None and self.source.names.get("press", "").lower() == "p_ex":
            main, origin = False, "since the pressure is P_ex"
        elif main is None and mismatch is not None:
            main, origin = mismatch > 0.3, "by comparison with the frames"
        found = None if main is None else "total" if main else "virial"
        total = self.conditions.settle("stress", (found, origin)) == "total"
        return total, {role: total if kind is None else kind for role, kind in kinds.items()}

    def series(self, potential: Potential | str | None) -> xr.Dataset:
        c, frames, values, samples = self.conditions, self.frames, self.values, len(self.time)
        plain = isinstance(potential, str) or (
            potential and potential.sigma.max() == potential.epsilon.max() == 1
        )
        found = self.source.units or (frames and frames.units), "from the file"
        if not found[0] and not c.given["units"] and plain:
            found = "lj", "since the potential is in those"
        name = c.settle("units", found)
        units = units_named(name or "lj")
        deep = 3 if units.name == "gromacs" else None
        d = c.settle(
            "dimension",
            (self.script.dimension or deep, "from the file"),
            (frames and frames.dimension, "from the frames"),
        )
        if d == 2 and units.length:
            raise InputError(f"a 2D system has no modulus in GPa; {units.name} units need 3D")
        T, seen = c.temperature(), frames.observables(units.energy_density, True) if frames else {}
        volume = c.volume(d or 3, samples, seen.get("V"))
        counted = c.constant("atoms") or self.script.atoms
        needs_N = any(
            r.startswith(("born", "mu_A")) or (r == "press" and not self.source.kinetic[r])
            for r in values
        )
        N = c.settle(
            "N",
            (counted, "from the file"),
            (frames and frames.n, "from the frames"),
            needed=needs_N,
        )
        N = np.nan if N is None else _checks.count("N", N, 1)
        gamma = ensemble = mismatch = None
        if volume is not None:
            gamma, tilts = c.strain(d or 3, volume), frames and frames.records["box"]
            ensemble = c.ensemble(
                volume, [gamma, None if tilts is None else tilts[:, 1, 0] / tilts[:, 1, 1]]
            )
        elif c.given["ensemble"] is None and not self.script.echoed and "gamma" not in values:
            c.unknown.append("ensemble")
        if T and frames and volume is not None and name:
            mismatch = self._mismatch(seen, units, N**0.5 * units.k_B * T / volume.mean())
        total, kinetic = self._kinetic_parts(mismatch)
        c.require_all_known()
        assert volume is not None and T is not None

        planes = [
            p
            for p in _schema.PLANES
            if p in _schema.VOIGT[d] and (p == "xy" or not c.is_free(p, "lz"))
        ]
        columns = assemble.Columns(values, kinetic, units, d, volume, N * units.k_B * T / volume)
        data = {
            "V": volume,
            **assemble.stresses(columns, planes, total),
            **assemble.affine_terms(columns, planes),
        }
        data |= {
            name: x
            for name, x in (("gamma", gamma), ("e", self._energy(N)), ("T_kin", values.get("temp")))
            if x is not None
        }
        self._complete(data, seen, planes, d, tensor=ensemble == "NVgT")
        attrs = {"format_version": _schema.FORMAT_VERSION, "shearmod_version": __version__, "T": T}
        attrs |= {
            "ensemble": ensemble,
            "N": N,
            "dimension": d,
            "kinetic_stress": int(total),
            **units.attrs(),
        }
        attrs |= {"time_unit": self.tick_unit} if self.tick_unit else {}
        barostat = self.script.barostat_targets()
        attrs |= {
            k: sign * (barostat[axis] or 0) * units.pressure + 0.0
            for k, axis, sign in (("P", "x", 1), ("tau", "xy", -1))
            if axis in barostat
        }
        return _schema.label(
            _observables.as_dataset(data, ("time",), attrs).assign_coords(time=self.time)
        )

    def _energy(self, N: float) -> Floats | None:
        """Per particle, where the file tells whether its energy is."""
        if "e" in self.values or "pe" not in self.values:
            return self.values.get("e")
        if self.source.units == "gromacs":
            return self.values["pe"] / N
        if not self.script.echoed or self.source.names["pe"] != "PotEng":
            return None
        per_atom = self.script.per_atom_energy
        return self.values["pe"] / (
            1 if (self.script.units == "lj" if per_atom is None else per_atom) else N
        )

    def _complete(
        self,
        data: dict[str, Floats],
        seen: dict[str, Floats],
        planes: list[str],
        d: int,
        tensor: bool,
    ) -> None:
        """Fills in from the frames what the columns lack, and notes what is still missing."""
        notes, samples = self.conditions.notes, len(self.time)
        alone = not self.source.names  # the frames are the run
        if "eta_B_bare" in data:
            impulsive = seen.get("delta_mu_B", data.get("delta_mu_B", np.zeros(1)))
            data["eta_B"] = data.pop("eta_B_bare") - (1 + 2 / d) * np.nanmean(impulsive)
        names = ["e", "delta_mu_B", "eta_B", *(f"mu_A_bare{_schema.PLANES[p]}" for p in planes)]
        if alone:
            names += ["P_ex", *(f"tau{_schema.PLANES[p]}" for p in planes), "stress"]
        if tensor and (alone or "stress" in data):
            names += ["born_bare", "born_cutoff"]
        for name in names if seen else ():
            if name not in data:
                data[name] = (
                    seen[name] if alone else assemble.on_samples(seen[name], self.places, samples)
                )
        if not tensor or "born_bare" not in data or "stress" not in data:
            for name in ("stress", "born_bare"):
                data.pop(name, None)
        if not any(name.startswith("mu_A_bare") for name in data):
            notes.append(
                "μ_A is unknown, so there is no G_tt or K_pp; record compute born/matrix, or give "
                "frames with --dump and --potential"
            )
        elif "delta_mu_B" not in data:
            notes.append(
                "the impulsive correction is missing, so G_tt and K_pp are too large if the force "
                "jumps at the cutoff; give frames with --dump and --potential"
            )
        if self.script.tail:
            notes.append(
                "the pressure has a tail correction, which μ_A, η_A and K do not allow for"
            )


def read_series(
    source: Any,
    T: float | None = None,
    *,
    dump: StrPath | None = None,
    potential: Potential | str | None = None,
    run: int | Sequence[int] | None = None,
    discard: float = 0.0,
    uneven: str = "refuse",
    units: str | None = None,
    dimension: int | None = None,
    ensemble: str | None = None,
    stress: str | None = None,
    N: int | None = None,
    V: float | None = None,
    timestep: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    log: StrPath | None = None,
    instantaneous: bool = False,
    species: Sequence[str] | None = None,
) -> xr.Dataset:
    """A series from a LAMMPS log, a table, an xvg file, a trajectory, a DataFrame or arrays.

    What the source does not tell must be given; the error then names the arguments. What was
    understood is in the attribute "understood", and any caveats are in "notes".

    dump, potential: frames of the run, for μ_A and the impulsive correction.
    run: which run of a log, from 1, or several to join. -1 is the last.
    discard: how much time to drop from the start.
    uneven: "refuse", or "longest" to keep the longest evenly spaced stretch.
    stress: "total" with the kinetic part, or "virial" without.
    columns: what columns are, as {"pxy": "c_p[4]"}; by name, or by number from 1.
    log: the log of the run that wrote a fix ave/time or fix print file.
    instantaneous: vouches that a fix ave/time file was written with Nrepeat = 1.
    species: the order of named particle types in the potential.
    """
    if stress not in (None, "total", "virial"):
        raise InputError(f"stress must be 'total' or 'virial', not {stress!r}")
    given = {"units": units and units_named(units).name, "ensemble": ensemble, "stress": stress}
    numbers = {"T": T, "N": N, "V": V, "timestep": timestep}
    given |= {k: None if x is None else _checks.positive(k, x) for k, x in numbers.items()}  # type: ignore[misc]
    given["dimension"] = None if dimension is None else _checks.count("dimension", dimension, 2, 3)  # type: ignore[assignment]
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    kind = format_of(path) if path else None
    if path and kind == "netcdf":
        return read_dataset(path)
    try:
        if path and kind in CONFIGURATIONS:
            frames = measure_frames(path, potential, dimension, species)
            reading = _Reading(frames.as_source(), given)
            reading.choose_rows(discard, uneven)
            frames.records, reading.frames = frames.records[reading.rows], frames
        else:
            if potential is not None and dump is None:
                raise InputError("a potential is of use only with frames: give --dump (dump=)")
            choices = Choices(columns or {}, stress, run, log, instantaneous, dump)
            reading = _Reading(read_source(path or source, choices), given)
            reading.choose_rows(discard, uneven)
            if dump is not None:
                reading.add_frames(dump, potential, dimension or reading.script.dimension, species)
        series = reading.series(potential)
    except InputError as error:
        if path is None or str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None
    told, used = reading.conditions, reading.source.names
    lines = [f"{path or 'data'}: {reading.source.description}"]
    lines += [
        f"samples: {len(reading.time)}, {np.diff(reading.time[:2])[0]:g} {series.attrs['time_unit']} apart"
    ]
    named = [
        name if name.lower() == role else f"{name} as {role}"
        for role, name in used.items()
        if "born" not in role
    ]
    born = [f"{count} Born terms"] if (count := sum("born" in role for role in used)) else []
    lines += [f"columns: {', '.join(named + born)}"] * bool(used)
    series.attrs["understood"] = "\n  ".join(lines + told.understood)
    series.attrs["notes"] = "\n".join(told.notes)
    return series
