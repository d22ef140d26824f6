"""Permanent networks of harmonic springs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _boxes, _checks, _core
from ._errors import InputError
from ._potentials import Potential
from ._system import System, interacting_pairs

_STRETCH_ALLOWANCE = 1.2


class Springs(Potential):
    """Spring l joins the two particles bonds[l], with the energy K_l (r − R_l)²/2.

    K_l (`stiffness`) and R_l (`rest_length`) may be negative. A spring joins nearest images, so
    the box must stay wider than twice `longest`, the greatest length that springs will reach.
    """

    _shape = "spring"

    def __init__(
        self,
        bonds: ArrayLike,
        stiffness: ArrayLike,
        rest_length: ArrayLike,
        longest: float | None = None,
    ) -> None:
        self.bonds = _checks.indices("bonds", bonds, (None, 2))
        if not len(self.bonds) or (self.bonds[:, 0] == self.bonds[:, 1]).any():
            raise InputError("bonds must hold at least one pair, each of two different particles")
        self.stiffness = self._per_bond("stiffness", stiffness)
        self.rest_length = self._per_bond("rest_length", rest_length)
        longest = _STRETCH_ALLOWANCE * self.rest_length.max() if longest is None else longest
        super().__init__(_checks.positive("longest", longest), 1.0, 1.0, 0.0)

    def _per_bond(self, name: str, values: ArrayLike) -> _checks.Floats:
        shape = (len(self.bonds),)
        return np.broadcast_to(_checks.array(name, values, shape if np.ndim(values) else ()), shape)

    def __call__(self, s: ArrayLike, derivative: int = 0) -> _checks.Floats:
        raise InputError("springs have no common u(s)")

    def _arguments(self) -> dict[str, Any]:
        names = ("bonds", "stiffness", "rest_length")
        return {**{name: getattr(self, name) for name in names}, "longest": self.cutoff}

    def _model(self, n: int, diameters: Any, types: Any) -> _core.Model:
        if self.bonds.max() >= n:
            raise InputError(f"a bond names particle {self.bonds.max()}, but there are only {n}")
        return _core.Model(
            n, "spring", "bonds", self.cutoff, self.rest_length, self.stiffness, bonds=self.bonds
        )


def spring_network(system: System, springs: str = "matched") -> System:
    """The same particles, with a permanent spring in place of each interacting pair.

    "matched" springs have K = u″ and R = r − u′/u″, and so the system's forces and dynamical
    matrix. "relaxed" springs have K = 1 and R = r.
    """
    if springs not in ("matched", "relaxed"):
        raise InputError(f"springs must be 'matched' or 'relaxed', not {springs!r}")
    pairs = interacting_pairs(system)
    if not len(pairs):
        raise InputError("no particles interact, so there is no network")
    r = np.linalg.norm(pairs["d"], axis=1)
    stiffness, rest_length = np.ones_like(r), r
    if springs == "matched":
        # At an inflection R is infinite; a tiny K keeps the force and changes nothing else.
        curvature = np.where(np.abs(pairs["r2_d2u"]) < 1e-12, 1e-12, pairs["r2_d2u"])
        stiffness, rest_length = curvature / r**2, r * (1 - pairs["r_du"] / curvature)
    width = _boxes.least_width(_boxes.least_skewed(system.box))
    longest = min(_STRETCH_ALLOWANCE * r.max(), max(r.max(), width / 2.2))
    bonds = np.column_stack([pairs["i"], pairs["j"]])
    return system.replace(potential=Springs(bonds, stiffness, rest_length, longest))
