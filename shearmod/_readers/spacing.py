"""Choosing the rows of a table that make an evenly spaced series."""

from typing import Any

import numpy as np

from .._checks import Floats
from .._errors import InputError


def even_rows(clock: Floats, unit: str, uneven: str) -> tuple[Any, list[str]]:
    """The indices of the rows to keep, and a remark on each kind that is left out."""
    if uneven not in ("refuse", "longest"):
        raise InputError(f"uneven must be 'refuse' or 'longest', not {uneven!r}")
    remarks = []
    rows = np.flatnonzero(np.diff(clock, prepend=np.nan) != 0)
    if len(rows) < len(clock):
        remarks.append(f"left out {len(clock) - len(rows)} rows that repeat the {unit} before them")
    if len(rows) < 4:
        raise InputError(f"there are only {len(rows)} samples, and a series needs at least 4")
    gaps = np.diff(clock[rows])
    usual = np.sort(gaps)[len(gaps) // 2]
    regular = np.abs(gaps - usual) < (0.5 if unit == "step" else 0.02 * usual)
    if usual <= 0:
        raise InputError(f"the {unit} does not increase from row to row")
    # LAMMPS also prints a run's first and last step, whether or not they are on its grid.
    first, last = (int(0 < gaps[k] < usual and not regular[k]) for k in (0, -1))
    if first or last:
        remarks.append("left out a first or last row that is off the regular spacing")
        rows, regular = rows[first : len(rows) - last], regular[first : len(regular) - last]
    if regular.all():
        return rows, remarks
    breaks = np.flatnonzero(~regular)
    if uneven == "refuse":
        before, after = clock[rows[breaks[0] : breaks[0] + 2]]
        raise InputError(
            f"the samples are unevenly spaced: the {unit} goes from {before:.12g} to {after:.12g}, "
            f"where the usual spacing is {usual:g}. To keep the longest even stretch, use "
            "--uneven longest (uneven='longest')."
        )
    stretch = max(np.split(rows, breaks + 1), key=len)
    remarks.append(f"kept the longest evenly spaced stretch: {len(stretch)} of {len(rows)} rows")
    return stretch, remarks
