"""Elastic constants at T = 0, from the Hessian at an energy minimum."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize, sparse

from . import _boxes, _checks, _elasticity, _observables, _schema
from ._checks import Floats
from ._errors import ShearmodWarning, SimulationError
from ._potentials import LennardJones
from ._system import System, interacting_pairs, model_of, potential_of, refuse_overlaps


class _NotAMinimum(Exception):
    pass


def _hessian(pairs: NDArray[Any], n: int, dimension: int) -> Any:
    d = pairs["d"][:, :dimension]
    r2 = (d**2).sum(axis=1)[:, None, None]
    r_du, r2_d2u = pairs["r_du"][:, None, None], pairs["r2_d2u"][:, None, None]
    blocks = (r2_d2u - r_du) / r2**2 * d[:, :, None] * d[:, None, :] + r_du / r2 * np.eye(dimension)
    own = np.zeros((n, dimension, dimension))
    np.add.at(own, pairs["i"], blocks)
    np.add.at(own, pairs["j"], blocks)
    rows = np.concatenate([np.arange(n), pairs["i"], pairs["j"]])
    columns = np.concatenate([np.arange(n), pairs["j"], pairs["i"]])
    order = np.lexsort((columns, rows))
    starts = np.searchsorted(rows[order], np.arange(n + 1))
    data = np.concatenate([own, -blocks, -blocks])[order]
    return sparse.bsr_array((data, columns[order], starts), (n * dimension,) * 2).tocsr()


def _solve(hessian: Any, loads: Floats, tolerance: float, noise: float) -> Floats:
    """Conjugate gradients on all columns at once. Unlike SciPy's, it notices negative curvature.

    Loads at the level of `noise` count as zero.
    """
    x, residual, direction = np.zeros_like(loads), loads.copy(), loads.copy()
    size = np.einsum("ij,ij->j", residual, residual)
    goal = np.maximum(tolerance**2 * size, len(loads) * noise**2)
    for _ in range(20 * len(loads) + 100):
        if not (active := size > goal).any():
            return x
        response = hessian @ direction
        curvature = np.einsum("ij,ij->j", direction, response)
        if (curvature[active] <= 0).any():
            break
        step = np.divide(size, curvature, out=np.zeros_like(size), where=active)
        x += step * direction
        residual -= step * response
        size, before = np.einsum("ij,ij->j", residual, residual), size
        direction *= np.divide(size, before, out=np.zeros_like(size), where=active)
        direction += residual
    raise _NotAMinimum


def minimize(system: System, tolerance: float = 1e-9) -> System:
    """The nearby energy minimum in the same box. No force component exceeds `tolerance` there."""
    refuse_overlaps(system, 1e8)
    tolerance, potential = _checks.positive("tolerance", tolerance), potential_of(system)
    shifted = system
    if not potential.shift:  # the same forces, with an energy that does not jump
        shifted = system.replace(potential=LennardJones(**potential._arguments() | {"shift": True}))
    model, box, shape = model_of(shifted), _boxes.least_skewed(system.box), system.positions.shape

    def energy_and_gradient(x: Floats) -> tuple[float, Floats]:
        energy, forces = model.forces(box, _boxes.fractional(x.reshape(shape), box))
        return energy, -forces.ravel()

    x = system.positions.ravel()
    for descent_goal in (1e-3, 1e-5, 1e-7, 0):
        options = {"gtol": max(descent_goal, tolerance), "ftol": 0, "maxcor": 6}
        options |= {"maxiter": 10**5, "maxfun": 10**5}
        x = optimize.minimize(
            energy_and_gradient, x, jac=True, method="L-BFGS-B", options=options
        ).x
        # Energies run out of digits long before forces do, so Newton's method finishes.
        energy, gradient = energy_and_gradient(x)
        for _ in range(6):
            if np.abs(gradient).max() <= tolerance:
                return system.replace(positions=x.reshape(shape), velocities=None)
            pairs = model.pairs(box, _boxes.fractional(x.reshape(shape), box))
            load = (gradient.reshape(shape) - gradient.reshape(shape).mean(axis=0)).reshape(-1, 1)
            try:
                trial = x - _solve(_hessian(pairs, *shape), load, 1e-4, tolerance / 100)[:, 0]
            except _NotAMinimum:
                break
            trial_energy, trial_gradient = energy_and_gradient(trial)
            if trial_energy > energy + 1e-13 * abs(energy):
                break
            x, energy, gradient = trial, trial_energy, trial_gradient
    warnings.warn(
        f"the minimiser stopped with forces of up to {np.abs(gradient).max():.1e} left",
        ShearmodWarning,
        stacklevel=2,
    )
    return system.replace(positions=x.reshape(shape), velocities=None)


def _affine_forces(pairs: NDArray[Any], n: int, dimension: int) -> Floats:
    """The gradient that each unit strain, in Voigt order, leaves on the particles."""
    d = pairs["d"][:, :dimension]
    weight = (pairs["r2_d2u"] - pairs["r_du"]) / (d**2).sum(axis=1) ** 2
    products = np.column_stack([d[:, a] * d[:, b] for a, b in _elasticity.voigt_axes(dimension)])
    terms = weight[:, None, None] * d[:, :, None] * products[:, None, :]
    total = np.zeros((n, *terms.shape[1:]))
    np.add.at(total, pairs["j"], terms)
    np.subtract.at(total, pairs["i"], terms)
    return total.reshape(n * dimension, -1)


def athermal_moduli(system: System, tolerance: float = 1e-9) -> xr.Dataset:
    """Minimise the energy, and give the exact moduli there.

    `mu_A` and `eta_A` are the affine parts of G and K, and `mu_F` and `eta_F` what relaxation takes
    off them. `nonaffine` is each particle's displacement per unit xy shear. There is no impulsive
    term at T = 0.
    """
    system = minimize(system, tolerance)
    (n, d), pairs = system.positions.shape, interacting_pairs(system)
    hessian, loads = _hessian(pairs, n, d), _affine_forces(pairs, n, d)
    probe = hessian @ np.random.default_rng(0).normal(size=(n * d, 1))  # excites every mode
    try:
        noise = 1e-11 * np.abs(pairs["r2_d2u"]).max(initial=0)
        responses = _solve(hessian, np.hstack([loads, probe]), 1e-6, noise)[:, :-1]
    except _NotAMinimum:
        raise SimulationError(
            "this configuration is a saddle point, not a minimum, so it has no moduli; "
            "perturb or melt it first"
        ) from None
    relaxation = loads.T @ responses / system.volume
    relaxation = (relaxation + relaxation.T) / 2

    seen = _observables.of_system(system, tensor=True)
    planes = {p: _schema.VOIGT[d].index(p) for p in _schema.PLANES if p in _schema.VOIGT[d]}
    mu_A = np.mean([seen[f"mu_A_bare{_schema.PLANES[plane]}"] for plane in planes])
    mu_F = np.mean([relaxation[k, k] for k in planes.values()])
    eta_A = seen["eta_B"] + (1 + 2 / d) * seen["delta_mu_B"] + seen["P_ex"]
    eta_F = relaxation[:d, :d].sum() / d**2
    G, K, C = mu_A - mu_F, eta_A - eta_F, seen["born_bare"] - relaxation
    values = {"G": G, "K": K, "mu_A": mu_A, "mu_F": mu_F, "eta_A": eta_A, "eta_F": eta_F}
    with np.errstate(invalid="ignore"):
        values |= _elasticity.isotropic_constants(G, K, d)
    values |= {name: seen[name] for name in ("e", "P_ex", "tau", "stress")}
    values |= {"rho": system.rho, "born": seen["born_bare"], "C": C}
    values["B"] = C + _elasticity.stress_terms(d) @ seen["stress"]
    values["max_force"] = np.abs(_observables.forces(system)).max()
    result = _observables.as_dataset(values, (), {"N": n, "dimension": d})
    result["positions"] = (("particle", "axis"), system.positions)
    result["nonaffine"] = (("particle", "axis"), -responses[:, planes["xy"]].reshape(n, d))
    result["box"] = (("vector", "axis"), system.box)
    return _schema.label(result.assign_coords(axis=list("xyz"[:d])))
