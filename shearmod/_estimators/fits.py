"""The glass transition temperature, and the shape of G(T)."""

from typing import Any

import numpy as np
import xarray as xr

from .. import _checks, _schema
from .._checks import Floats
from .._ensembles import ensemble_name
from .._errors import FitError, InputError
from .summary import summary

_QUENCH_BINS = 60


def _labelled(values: dict[str, Any], source: xr.Dataset, coords: Any = None) -> xr.Dataset:
    names = ("dimension", "units", "length_unit", "energy_unit", "time_unit")
    attrs = {name: source.attrs[name] for name in names if name in source.attrs}
    return _schema.label(xr.Dataset(values, coords, attrs))


def bin_by_temperature(T: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """T, y and its error in bins of equally many samples, which are less correlated than those."""
    parts = np.array_split(np.argsort(T, kind="stable"), min(_QUENCH_BINS, len(T)))
    centres, means = (np.array([x[part].mean() for part in parts]) for x in (T, y))
    # Second differences remove the trend and leave the scatter of the bins.
    scatter = np.sqrt(np.mean(np.diff(means, 2) ** 2) / 6) if len(parts) > 2 else np.nan
    return centres, means, np.full(len(parts), scatter)


def _quench_curve(data: xr.Dataset, quantity: str) -> tuple[Floats, Floats]:
    if quantity not in ("rho", "e"):
        raise InputError(f"quantity must be 'rho' or 'e', not {quantity!r}")
    if f"quench_{quantity}" in data:
        T, y = data["T_quench"].values, data[f"quench_{quantity}"].values
    elif "T" in data.variables and quantity in data:
        T, y = data["T"].values, data[quantity].values
        y = y if y.ndim == 1 else data[quantity].mean("ensemble").values
    elif "T" in data.variables and quantity == "rho" and "V" in data:
        T, y = data["T"].values, data.attrs.get("N", 1) / data["V"].values
    else:
        raise FitError(f"the dataset holds no record of {quantity} against T")
    known = np.isfinite(y)
    if known.sum() < 8:
        raise FitError(f"two lines need 8 temperatures at least, and there are {known.sum()}")
    return bin_by_temperature(T[known], y[known])[:2]


def _two_lines(T: Floats, curves: Floats) -> tuple[Floats, Floats]:
    """For each column of `curves`, the best place for the kink and the fit itself."""
    margin = max(2, len(T) // 10)
    kinks = np.linspace(T[margin], T[-1 - margin], 1000)
    line = np.linalg.qr(np.column_stack([np.ones_like(T), T]))[0]
    bends = np.abs(T[:, None] - kinks)
    bends -= line @ (line.T @ bends)
    bends /= np.linalg.norm(bends, axis=0)
    overlaps = bends.T @ curves
    best = np.abs(overlaps).argmax(axis=0)
    return kinks[best], line @ (line.T @ curves) + bends[:, best] * overlaps[
        best, np.arange(len(best))
    ]


def glass_transition(data: xr.Dataset, quantity: str = "rho") -> xr.Dataset:
    """`Tg`, where two lines fitted to ln(1/ρ) ("rho") or to the energy ("e") meet.

    `data` is a study's result, or the record that `cool` returns. Raises FitError if the curve has
    no kink. The variables `curve` and `fit` on `T` are for plotting.
    """
    T, curve = _quench_curve(data, quantity)
    y = -np.log(curve) if quantity == "rho" else curve
    (Tg,), fits = _two_lines(T, y[:, None])
    fit, n = fits[:, 0], len(T)
    residuals = y - fit
    noise = (residuals**2).sum() / (n - 4) + (1e-9 * np.abs(y).max()) ** 2

    def misfit_of_polynomial(degree: int) -> float:
        """In units of the noise about the two lines, whose own misfit is n - 4."""
        return ((y - np.polynomial.Polynomial.fit(T, y, degree)(T)) ** 2).sum() / noise

    margin, slopes = max(2, n // 10), np.diff(fit) / np.diff(T)
    if (
        misfit_of_polynomial(1) < n + 25
        or not T[margin] < Tg < T[-1 - margin]
        or slopes[-1] <= slopes[0]
    ):
        raise FitError(
            f"{quantity} shows no glass transition between T = {T[0]:.3g} and {T[-1]:.3g}"
        )
    if misfit_of_polynomial(2) < (n - 4) / 2:
        raise FitError(f"{quantity} bends smoothly: a parabola fits it better than two lines")
    # Residuals are resampled in stretches, since neighbouring ones are correlated.
    stretch = max(1, n // 12)
    starts = np.random.default_rng(0).integers(n, size=(n // stretch + 1, 1, 400))
    picks = (starts + np.arange(stretch)[:, None]).reshape(-1, 400)[:n] % n
    spread = _two_lines(T, fit[:, None] + residuals[picks] * (n / (n - 4)) ** 0.5)[0].std()
    values = {"Tg": Tg, "Tg_err": np.hypot(1.2 * spread, np.ptp(T) / 2000), "curve": ("T", curve)}
    values["fit"] = ("T", np.exp(-fit) if quantity == "rho" else fit)
    return _labelled(values, data, {"T": T})


def _one_curve(result: xr.Dataset, ensemble: str | None, t: float | None) -> xr.Dataset:
    """G and its error against T. Ensembles may share their glasses, so pooling keeps the error."""
    curve = summary(result, t)[["G", "G_err"]]
    if "ensemble" in curve.dims and ensemble is not None:
        if (name := ensemble_name(ensemble)) not in curve["ensemble"]:
            raise InputError(f"the result has no runs in {name}")
        curve = curve.sel(ensemble=name)
    elif "ensemble" in curve.dims:
        curve = curve.mean("ensemble")
    return curve.dropna("T")


def cusp_fit(
    result: xr.Dataset,
    Tg: float | None = None,
    *,
    offset: bool = False,
    ensemble: str | None = None,
    t: float | None = None,
) -> xr.Dataset:
    """Fit G = g1 (1 − T/Tg)^½ + g0 below Tg, and G = 0 above.

    Tg is fitted unless given, and g0 is zero unless `offset` is true. Errors are widened where the
    `reduced_chi2` exceeds 1. Raises FitError if the data cannot fix the parameters.
    """
    curve = _one_curve(result, ensemble, t)
    T, G, error = curve["T"].values, curve["G"].values, curve["G_err"].values
    free = 1 + offset + (Tg is None)
    solid = int((2 * error < G).sum())
    if solid <= free:
        raise FitError(f"{free} parameters need {free + 1} temperatures with G > 0; found {solid}")
    # A liquid's G can be tiny and precise, and must not outweigh the glass.
    error = np.maximum(error, np.median(error[2 * error < G]) / 3 + 1e-9 * G.max())

    def fit_at(edge: float) -> tuple[float, Floats, Floats]:
        basis = np.column_stack([np.sqrt(np.maximum(1 - T / edge, 0)), edge > T][: 1 + offset])
        amplitudes = np.linalg.lstsq(basis / error[:, None], G / error, rcond=None)[0]
        return float((((basis @ amplitudes - G) / error) ** 2).sum()), amplitudes, basis

    if Tg is None:
        edges = np.linspace(T[free], 2 * T[2 * error < G].max(), 4000)[1:]
        edge = float(min(edges, key=lambda edge: fit_at(edge)[0]))
        if edge == edges[-1]:
            raise FitError("G does not fall towards zero in this range of T, so Tg is not fixed")
    elif (edge := _checks.positive("Tg", Tg)) <= T[free]:
        raise FitError(f"{free} parameters need {free + 1} temperatures below Tg = {edge:g}")
    chi2, amplitudes, slopes = fit_at(edge)
    if Tg is None:
        root = np.where(edge > T, slopes[:, 0], np.inf)
        slopes = np.column_stack([slopes, amplitudes[0] * T / edge**2 / (2 * root)])
    counted = edge > T if Tg is not None else np.ones(len(T), bool)
    chi2 -= ((G / error)[~counted] ** 2).sum()
    reduced = chi2 / (counted.sum() - free)
    weighted = slopes / error[:, None]
    errors = np.sqrt(np.diag(np.linalg.pinv(weighted.T @ weighted)) * max(reduced, 1))
    if not amplitudes[0] > 2 * errors[0]:
        raise FitError(f"the data show no cusp: g1 = {amplitudes[0]:.3g} ± {errors[0]:.2g}")
    values = {"g1": amplitudes[0], "g1_err": errors[0], "g0": 0.0, "g0_err": 0.0}
    if offset:
        values |= {"g0": amplitudes[1], "g0_err": errors[1]}
    values |= {"Tg": edge, "Tg_err": errors[-1] if Tg is None else 0.0, "reduced_chi2": reduced}
    return _labelled(values, result)


def best_Tg(result: xr.Dataset) -> float:
    """By dilatometry if possible, else from the energy, else from the cusp."""
    for quantity in ("rho", "e"):
        try:
            return float(glass_transition(result, quantity)["Tg"])
        except FitError:
            continue
    return float(cusp_fit(result)["Tg"])


def scaled_modulus(result: xr.Dataset, Tg: float | None = None) -> xr.Dataset:
    """`G_scaled` = G/μ_A, with the coordinate `T_scaled` = T/Tg. Tg is estimated unless given."""
    Tg = best_Tg(result) if Tg is None else _checks.positive("Tg", Tg)
    ratio = result["G"] / result["mu_A"]
    error = np.hypot(result["G_err"], ratio * result["mu_A_err"]) / result["mu_A"]
    values = {"G_scaled": ratio, "G_scaled_err": error, "Tg": Tg}
    return _labelled(values, result, {"T_scaled": result["T"] / Tg})


def modulus_scatter(result: xr.Dataset, t: float | None = None) -> xr.Dataset:
    """`G_scatter`, the standard deviation of G between replicas, and `G_noise`, the part of it
    that finite sampling explains."""
    rows = summary(result, t)
    count = rows["G_replica"].count("replica")
    if (count < 2).all():
        raise FitError("the scatter between configurations needs at least 2 replicas")
    freedom = (count - 1).where(count > 1)
    scatter = (((rows["G_replica"] - rows["G"]) ** 2).sum("replica") / freedom) ** 0.5
    noise = ((rows["G_replica_err"] ** 2).sum("replica") / (freedom + 1)) ** 0.5
    values = {"G_scatter": scatter, "G_scatter_err": scatter / (2 * freedom) ** 0.5}
    return _labelled(values | {"G_noise": noise}, result)
