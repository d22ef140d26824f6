"""What `shearmod analyze` does."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from ._errors import InputError
from ._estimators.moduli import moduli
from ._files import write_dataset
from ._potentials import Potential, as_potential
from ._readers.series import read_series
from ._study.folder import MANIFEST, refuse_other_results
from ._terminal import say


def parse_columns(pairs: Sequence[str]) -> dict[str, str]:
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"expected KEY=VALUE, not {malformed[0]!r}")
    return {key.strip(): value.strip() for key, _, value in (p.partition("=") for p in pairs)}


def parse_potential(text: str | None) -> Potential | str | None:
    """A name, or a name with numbers as in "lj:cutoff=3,sigma=3.4"."""
    name, _, options = (text or "").partition(":")
    if not options:
        return name or None
    try:
        numbers = {key: float(value) for key, value in parse_columns(options.split(",")).items()}
    except ValueError as error:
        raise InputError(f"cannot read the potential {text!r}: {error}") from None
    return as_potential(name, **numbers)


def _for_each_file(option: str, values: Sequence[Any], files: int, shared: bool) -> list[Any]:
    if len(values) not in (0, files, 1 if shared else 0):
        raise InputError(
            f"give {option} once for each of the {files} files, not {len(values)} times"
        )
    return list(values) if len(values) == files else [*values, None][:1] * files


def analyze_files(
    files: Sequence[Path],
    output: Path,
    *,
    temperatures: Sequence[float],
    dumps: Sequence[Path],
    logs: Sequence[Path],
    overwrite: bool,
    report: bool,
    **options: Any,
) -> xr.Dataset:
    if not overwrite or (output / MANIFEST).exists():
        refuse_other_results(output)
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a file is named twice, and would count as two independent replicas")
    per_file = zip(
        files,
        _for_each_file("--temperature", temperatures, len(files), shared=True),
        _for_each_file("--dump", dumps, len(files), shared=False),
        _for_each_file("--log", logs, len(files), shared=False),
        strict=True,
    )

    def each_series() -> Iterator[xr.Dataset]:
        for file, T, dump, log in per_file:
            series = read_series(file, T, dump=dump, log=log, **options)
            say(series.attrs.get("understood", f"{file}: a stored series"))
            yield series
            del series

    result = moduli(each_series())
    output.mkdir(parents=True, exist_ok=True)
    write_dataset(output / "moduli.nc", result)
    if report:
        from ._report import write_report

        write_report(result, output)
    return result
