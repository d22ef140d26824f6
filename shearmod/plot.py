"""Figures of a result, as matplotlib `Figure` objects.

Each function takes the result of `moduli` or `run_study`, and draws on `ax` if one is given. It
raises FitError if the result lacks the data.
"""

from ._figure_nonaffine import nonaffine
from ._figure_set import all_figures, overview, save
from ._figures_in_T import (
    acceptance,
    compression_modulus,
    modulus_scatter,
    quench,
    scaling,
    sharpening,
    shear_modulus,
    stress_fluctuation,
)
from ._figures_in_time import (
    compression_estimators,
    fluctuation_in_time,
    relaxation,
    sampling_time,
    shear_estimators,
)

__all__ = [
    "acceptance",
    "all_figures",
    "compression_estimators",
    "compression_modulus",
    "fluctuation_in_time",
    "modulus_scatter",
    "nonaffine",
    "overview",
    "quench",
    "relaxation",
    "sampling_time",
    "save",
    "scaling",
    "sharpening",
    "shear_estimators",
    "shear_modulus",
    "stress_fluctuation",
]
