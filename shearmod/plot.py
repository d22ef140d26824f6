"""Figures of a result, as matplotlib `Figure` objects.

Each function takes the result of `moduli` or `run_study`, and draws on `ax` if one is given. It
raises FitError if the result lacks the data.
"""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._errors import FitError
from ._figure_style import finish, new_axes
from ._figures_in_T import (
    acceptance,
    compression_modulus,
    quench,
    scaling,
    scatter,
    sharpening,
    shear_modulus,
    stress_fluctuation,
)
from ._figures_in_time import (
    compression_estimators,
    estimators,
    fluctuation,
    relaxation,
    sampling_time,
)
from ._files import StrPath, replacing

__all__ = [
    "acceptance",
    "all_figures",
    "compression_estimators",
    "compression_modulus",
    "estimators",
    "fluctuation",
    "nonaffine",
    "overview",
    "quench",
    "relaxation",
    "sampling_time",
    "save",
    "scaling",
    "scatter",
    "sharpening",
    "shear_modulus",
    "stress_fluctuation",
]

_PAPER_STYLE: Any = {"font.family": "STIXGeneral", "mathtext.fontset": "stix", "font.size": 11}


def overview(result: xr.Dataset) -> Figure:
    """G(T) beside G(t)."""
    left, right = new_axes(2)
    shear_modulus(result, left)
    return sampling_time(result, ax=right)


def nonaffine(athermal: xr.Dataset, ax: Axes | None = None) -> Figure:
    """The non-affine field in a result of `athermal_moduli`; in 3D, in a slice normal to z."""
    ax = ax or Figure(figsize=(4.4, 4.4), layout="constrained").subplots()
    box, field = athermal["box"].values, athermal["nonaffine"].values
    positions = (athermal["positions"].values @ np.linalg.inv(box) % 1) @ box
    spacing = float(athermal["rho"]) ** (-1 / len(box))
    if len(box) == 3:
        shown = np.abs(positions[:, 2] - box[:, 2].sum() / 2) < spacing
        positions, field = positions[shown], field[shown]
    size = np.hypot(field[:, 0], field[:, 1])
    scale = max(float(np.quantile(size, 0.9)), 1e-6) / (1.5 * spacing)
    arrows = (*positions.T[:2], *field.T[:2], size)
    ax.quiver(*arrows, angles="xy", scale_units="xy", scale=scale, cmap="viridis")
    ax.set_aspect("equal")
    return finish(ax, "$x$", "$y$")


def _recipes(result: xr.Dataset) -> Iterator[tuple[str, str, Callable[[xr.Dataset], Figure]]]:
    """The name, caption and maker of each figure."""
    temperatures = result["T"].values.tolist()
    if len(temperatures) > 1:
        yield (
            "overview",
            "The shear modulus against temperature, and against window length.",
            overview,
        )
        yield "stress-fluctuation", "Stress fluctuation and affine elasticity.", stress_fluctuation
        yield "compression", "The compression modulus and its parts.", compression_modulus
        yield "scaling", "The reduced shear modulus, with the paper's curve.", scaling
        yield "sharpening", "The transition for several window lengths.", sharpening
        yield "scatter", "Scatter of G between replicas; dotted, the part due to noise.", scatter
        yield "acceptance", "Acceptance rates while sampling.", acceptance
    yield "quench-density", "Dilatometry: the density during the quench.", quench
    yield "quench-energy", "The energy during the quench.", partial(quench, quantity="e")
    for T in dict.fromkeys([temperatures[0], temperatures[-1]]):
        yield f"estimators-T{T}", f"The estimators of G at T = {T:g}.", partial(estimators, T=T)
        yield f"fluctuation-T{T}", f"Stress fluctuation at T = {T:g}.", partial(fluctuation, T=T)
    caption = f"The estimators of K at T = {T:g}."
    yield f"compression-T{T}", caption, partial(compression_estimators, T=T)
    yield "relaxation", "The relaxation modulus at fixed strain.", relaxation


def _captioned(result: xr.Dataset) -> Iterator[tuple[str, str, Figure]]:
    for name, caption, make in _recipes(result):
        try:
            with rc_context(_PAPER_STYLE):
                figure = make(result)
        except FitError:
            continue
        yield name, caption, figure


def all_figures(result: xr.Dataset) -> dict[str, Figure]:
    """The figures of the report, by name: each kind that the result has the data for."""
    return {name: figure for name, _, figure in _captioned(result)}


def save(figure: Figure, stem: StrPath) -> None:
    """Write `stem`.png and `stem`.pdf, the latter with the TrueType fonts that journals ask for."""
    for kind, metadata in (("png", None), ("pdf", {"CreationDate": None})):
        image = io.BytesIO()
        with rc_context({"pdf.fonttype": 42}):
            figure.savefig(image, format=kind, dpi=220, metadata=metadata)
        with replacing(Path(f"{stem}.{kind}"), durable=False) as temporary:
            temporary.write_bytes(image.getvalue())
