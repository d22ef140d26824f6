"""Pair potentials. A pair at the distance r has the energy ε u(r/σ)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Floats
from ._errors import InputError

LJ_MINIMUM = 2 ** (1 / 6)


def _pair_matrix(name: str, values: ArrayLike) -> Floats:
    matrix = _checks.array(name, values)
    if matrix.ndim and (
        matrix.ndim != 2 or not np.array_equal(matrix, matrix.T) or not matrix.size
    ):
        raise InputError(f"{name} must be a number, or a symmetric matrix with a row for each type")
    return matrix


class Potential:
    """What all potentials share.

    `cutoff` is in units of each pair's σ. `epsilon` and `sigma` are numbers, or symmetric matrices
    by particle type. With numbers, particles of diameters a and b have
    σ = `sigma` (a + b)/2 (1 − `nonadditivity` |a − b|).
    """

    _shape: str
    _coefficients: tuple[float, ...] = (0.0,) * 6  # of s^-12, s^-6, 1, s, s^2, s^4
    shift = True

    def __init__(
        self, cutoff: float, epsilon: ArrayLike, sigma: ArrayLike, nonadditivity: float
    ) -> None:
        self.cutoff = _checks.positive("cutoff", cutoff)
        self.nonadditivity = _checks.non_negative("nonadditivity", nonadditivity)
        epsilon, sigma = _pair_matrix("epsilon", epsilon), _pair_matrix("sigma", sigma)
        if epsilon.ndim and sigma.ndim and epsilon.shape != sigma.shape:
            raise InputError(f"epsilon is {epsilon.shape} but sigma is {sigma.shape}")
        shape = np.broadcast_shapes(epsilon.shape, sigma.shape)
        self.epsilon, self.sigma = np.broadcast_to(epsilon, shape), np.broadcast_to(sigma, shape)
        if (self.epsilon < 0).any() or (self.sigma <= 0).any():
            raise InputError("sigma must be positive, and epsilon must not be negative")
        if shape and self.nonadditivity:
            raise InputError("nonadditivity is for diameters; a matrix sigma already holds it")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self):
            raise AttributeError(f"a potential cannot be changed; make one with another {name}")
        super().__setattr__(name, value)

    def __call__(self, s: ArrayLike, derivative: int = 0) -> Floats:
        """u(s), or its first or second derivative, for ε = σ = 1. Zero beyond the cutoff."""
        order, s = _checks.count("derivative", derivative, 0, 2), _checks.array("s", s)
        model = _core.Model(1, mixing="additive", sigma=1, epsilon=1, diameters=[1], **self._form())
        scaled = np.reshape([model.evaluate(x)[order] for x in s.flat], s.shape)
        return np.where(s < self.cutoff, scaled / s**order, 0.0)

    def __repr__(self) -> str:
        shown = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in self._arguments().items()
            if np.size(value) <= 25
        }
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in shown.items())})"

    def _arguments(self) -> dict[str, Any]:
        """What `_rebuild` needs to make this potential again."""
        names = ("cutoff", "epsilon", "sigma", "nonadditivity")
        return {name: getattr(self, name) for name in names}

    @classmethod
    def _rebuild(cls, arguments: dict[str, Any]) -> "Potential":
        return cls(**arguments)

    def _form(self) -> dict[str, Any]:
        return {"shape": self._shape, "cutoff": self.cutoff, "coefficients": self._coefficients}

    def _model(self, n: int, diameters: Floats | None, types: Any) -> _core.Model:
        common = {"sigma": self.sigma, "epsilon": self.epsilon, **self._form()}
        if self.sigma.ndim:
            if types is None or diameters is not None:
                raise InputError("a potential with matrices by type needs types, and no diameters")
            if types.max() >= len(self.sigma):
                raise InputError(
                    f"the potential has {len(self.sigma)} types, counted from 0, "
                    f"but a particle has type {types.max()}"
                )
            return _core.Model(n, mixing="types", types=types, **common)
        sizes = np.ones(n) if diameters is None else diameters
        if self.nonadditivity * np.ptp(sizes) >= 1:
            raise InputError("with these diameters, the nonadditivity makes some σ negative")
        return _core.Model(
            n,
            mixing="nonadditive" if self.nonadditivity else "additive",
            diameters=sizes * self.sigma,
            nonadditivity=self.nonadditivity / float(self.sigma),
            **common,
        )


def _lennard_jones(s: float) -> float:
    return 4 * (s**-12 - s**-6)


class LennardJones(Potential):
    """u = 4 (s⁻¹² − s⁻⁶), shifted to zero at the cutoff unless `shift` is false."""

    _shape = "lennard_jones"

    def __init__(
        self,
        cutoff: float = 2.5,
        shift: bool = True,
        *,
        epsilon: ArrayLike = 1.0,
        sigma: ArrayLike = 1.0,
        nonadditivity: float = 0.0,
    ) -> None:
        super().__init__(cutoff, epsilon, sigma, nonadditivity)
        if shift not in (True, False):
            raise InputError(f"shift must be True or False, not {shift!r}; see also ForceShiftedLJ")
        self.shift = bool(shift)
        self._coefficients = (4, -4, -_lennard_jones(self.cutoff) * self.shift, 0, 0, 0)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "shift": self.shift}


class ForceShiftedLJ(Potential):
    """Lennard-Jones less its tangent at the cutoff, so that the force vanishes there too."""

    _shape = "power_series"

    def __init__(
        self,
        cutoff: float = 2.5,
        *,
        epsilon: ArrayLike = 1.0,
        sigma: ArrayLike = 1.0,
        nonadditivity: float = 0.0,
    ) -> None:
        super().__init__(cutoff, epsilon, sigma, nonadditivity)
        s = self.cutoff
        slope = 24 * (s**-7 - 2 * s**-13)
        self._coefficients = (4, -4, slope * s - _lennard_jones(s), -slope, 0, 0)


class InversePowerLaw(Potential):
    """u = s⁻¹² + c₀ + c₂s² + c₄s⁴, with u, u′ and u″ zero at the cutoff.

    The defaults are those of the polydisperse model used with swap Monte Carlo.
    """

    _shape = "power_series"

    def __init__(
        self,
        cutoff: float = 1.25,
        *,
        epsilon: ArrayLike = 1.0,
        sigma: ArrayLike = 1.0,
        nonadditivity: float | None = None,
    ) -> None:
        """`nonadditivity` is by default 0.2 for diameters, and none for types."""
        if nonadditivity is None:
            by_type = _pair_matrix("epsilon", epsilon).ndim + _pair_matrix("sigma", sigma).ndim
            nonadditivity = 0.0 if by_type else 0.2
        super().__init__(cutoff, epsilon, sigma, nonadditivity)
        s = self.cutoff
        self._coefficients = (1, 0, -28 * s**-12, 0, 48 * s**-14, -21 * s**-16)


class _FixedCutoff(Potential):
    _cutoff = 1.0

    def __init__(
        self, *, epsilon: ArrayLike = 1.0, sigma: ArrayLike = 1.0, nonadditivity: float = 0.0
    ) -> None:
        super().__init__(self._cutoff, epsilon, sigma, nonadditivity)

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in super()._arguments().items() if name != "cutoff"}


class WCA(_FixedCutoff):
    """Lennard-Jones, cut and shifted at its minimum."""

    _shape, _cutoff, _coefficients = "lennard_jones", LJ_MINIMUM, (4, -4, 1, 0, 0, 0)


class Harmonic(_FixedCutoff):
    """Soft spheres with u = (1 − s)²/2."""

    _shape = "harmonic"


class Hertzian(_FixedCutoff):
    """Soft spheres with u = (2/5)(1 − s)^(5/2)."""

    _shape = "hertzian"


def polydisperse_potential(cutoff: float = 2 * LJ_MINIMUM) -> LennardJones:
    return LennardJones(cutoff)


def kob_andersen_potential(cutoff: float = 2.5) -> LennardJones:
    return LennardJones(cutoff, epsilon=[[1, 1.5], [1.5, 0.5]], sigma=[[1, 0.8], [0.8, 0.88]])


NAMED: dict[str, Callable[..., Potential]] = {
    "plj": polydisperse_potential,
    "ka": kob_andersen_potential,
    "lj": LennardJones,
    "wca": WCA,
    "force-shifted-lj": ForceShiftedLJ,
    "ipl": InversePowerLaw,
    "harmonic": Harmonic,
    "hertzian": Hertzian,
}


def as_potential(potential: "Potential | str", **options: Any) -> Potential:
    """The potential itself, or the one of that name with these options."""
    if isinstance(potential, Potential):
        return potential
    name = potential.strip().lower() if isinstance(potential, str) else None
    if name not in NAMED:
        raise InputError(f"unknown potential {potential!r}: {_checks.suggestion(potential, NAMED)}")
    try:
        return NAMED[name](**options)
    except TypeError:
        raise InputError(f"the potential {name!r} does not take all of {list(options)}") from None
