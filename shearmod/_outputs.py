"""The files that both a study and an analysis leave in their output folder."""

import re
from pathlib import Path

import xarray as xr

from ._netcdf import write_dataset


def _remove_report(folder: Path) -> None:
    """With the figures that it names, and no others."""
    if not (page := folder / "report.html").exists():
        return
    text = page.read_text(encoding="utf-8", errors="replace")
    for name in re.findall(r"\(figures/([\w.+-]+)\.pdf\)</figcaption>", text):
        for kind in ("png", "pdf"):
            (folder / "figures" / f"{name}.{kind}").unlink(missing_ok=True)
    page.unlink()


def write_outputs(result: xr.Dataset, folder: Path, report: bool) -> None:
    """An earlier report never stays beside a later result."""
    folder.mkdir(parents=True, exist_ok=True)
    write_dataset(folder / "moduli.nc", result)
    _remove_report(folder)
    if report:
        from ._report import write_report

        write_report(result, folder)
