"""The `shearmod` command. Heavy imports wait until a command needs them."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ._errors import InputError, ShearmodError, StudyError
from ._version import __version__

app = typer.Typer(
    help="Shear and compression moduli of simulated glasses and liquids.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Output = Annotated[Path | None, Option("--output", "-o", help="Folder for the results.")]
Report = Annotated[bool, Option(help="Write report.html and the figures.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shearmod {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _print_outputs(result: Any, folder: Path, report: bool) -> None:
    from ._terminal import print_result, say

    print_result(result)
    say(f"Wrote {folder / 'moduli.nc'}" + f", {folder / 'report.html'} and figures" * report + ".")


@app.command()
def init(
    file: Annotated[Path, Argument(help="The study file to write.")] = Path("study.toml"),
    preset: Annotated[str, Option(help="Copy this preset.")] = "template",
) -> None:
    """Write a commented study file."""
    from ._study.config import preset_text

    text = preset_text(preset)
    if file.exists():
        raise InputError(f"{file} exists already; name another file")
    file.write_text(text, encoding="utf-8")
    print(f"Wrote {file}. Edit it, then: shearmod run {file} -o out")


@app.command()
def run(
    study: Annotated[
        str, Argument(help="A study file, or a preset: demo, network, paper-plj, paper-ka.")
    ],
    output: Output = None,
    workers: Annotated[int | None, Option(help="Local processes; default, all cores.")] = None,
    scheduler: Annotated[str | None, Option(help="Run on the Dask scheduler here.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only estimate time and disk.")] = False,
    report: Report = True,
) -> None:
    """Run, resume or extend a study. The output folder is by default named after it."""
    from . import _terminal
    from ._study import runner

    output = output or Path(Path(study).stem)
    if dry_run:
        from ._study.claims import check_claim
        from ._study.forecast import forecast

        config, template = runner.prepare(study, None)
        count, begun = runner.worker_count(config, workers), check_claim(output, config, template)
        _terminal.print_forecast(forecast(config, template, count, begun), count)
        return
    try:
        result = runner.run_study(study, output, workers=workers, client=scheduler, report=report)
    except (KeyboardInterrupt, SystemExit):
        _terminal.say("Stopped. Run the same command again to resume.", stderr=True)
        raise
    except StudyError as error:
        if error.result is not None:
            _print_outputs(error.result, output, report)
        raise
    _print_outputs(result, output, report)


@app.command()
def status(
    folder: Annotated[Path, Argument(help="A study's output folder.")],
    results: Annotated[bool, Option("--results", help="Also show the moduli so far.")] = False,
) -> None:
    """Show how far a study has come."""
    from . import _terminal
    from ._study.folder import StudyFolder
    from ._study.locks import is_in_use
    from ._study.results import study_results

    opened = StudyFolder(folder)
    _terminal.print_status(opened, is_in_use(opened.path))
    if results:
        _terminal.print_result(study_results(folder))


@app.command("report")
def rebuild_report(folder: Annotated[Path, Argument(help="An output folder.")]) -> None:
    """Rebuild report.html and the figures, from partial results if the study is unfinished."""
    from ._report import write_report
    from ._study.results import newest_results
    from ._terminal import say

    write_report(newest_results(folder), folder)
    say(f"Wrote {folder / 'report.html'}.")


@app.command()
def analyze(
    files: Annotated[list[Path], Argument(help="Logs, tables or trajectories; one run each.")],
    output: Output = None,
    temperature: Annotated[
        list[float] | None, Option("--temperature", "-T", help="Once, or once for each file.")
    ] = None,
    dump: Annotated[
        list[Path] | None, Option(help="Frames of the run, for mu_A; once for each file.")
    ] = None,
    potential: Annotated[
        str | None, Option(help="ka, plj, lj, wca, ...; or lj:cutoff=12,sigma=3.4,epsilon=0.24.")
    ] = None,
    units: Annotated[str | None, Option(help="lj, real, metal or gromacs.")] = None,
    dimension: Annotated[int | None, Option(help="2 or 3.")] = None,
    ensemble: Annotated[str | None, Option(help="NVgT, NVtT, NPgT or NPtT.")] = None,
    stress: Annotated[
        str | None, Option(help="total or virial: with the kinetic part, or without.")
    ] = None,
    particles: Annotated[int | None, Option(help="The number of particles.")] = None,
    volume: Annotated[float | None, Option(help="The volume; in 2D, the area.")] = None,
    timestep: Annotated[float | None, Option(help="The time per step.")] = None,
    run: Annotated[
        list[int] | None, Option(help="Which run of a log, from 1; -1 is the last. Repeat to join.")
    ] = None,
    discard: Annotated[float, Option(help="Drop this much time from the start.")] = 0.0,
    uneven: Annotated[
        str, Option(help="On uneven spacing: refuse, or keep the longest even stretch.")
    ] = "refuse",
    column: Annotated[
        list[str] | None, Option(help="Say what a column is, as pxy=c_p[4]. May be repeated.")
    ] = None,
    log: Annotated[
        list[Path] | None, Option(help="The log that explains a fix ave/time or print file.")
    ] = None,
    instantaneous: Annotated[
        bool, Option("--instantaneous", help="A fix ave/time file had Nrepeat = 1.")
    ] = False,
    species: Annotated[str | None, Option(help="The order of named types, as Ni,P.")] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace an earlier analysis in the folder.")
    ] = False,
    report: Report = True,
) -> None:
    """Get the moduli from the output of LAMMPS, GROMACS or any other program."""
    from ._analyze import analyze_files
    from ._cli_options import parse_pairs, parse_potential

    output = output or Path("analysis")
    result = analyze_files(
        files,
        output,
        temperatures=temperature or [],
        dumps=dump or [],
        logs=log or [],
        overwrite=overwrite,
        report=report,
        potential=parse_potential(potential),
        run=run or None,
        discard=discard,
        uneven=uneven,
        units=units,
        dimension=dimension,
        ensemble=ensemble,
        stress=stress,
        N=particles,
        V=volume,
        timestep=timestep,
        columns=parse_pairs(column or []),
        instantaneous=instantaneous,
        species=species.split(",") if species else None,
    )
    _print_outputs(result, output, report)


def main() -> None:
    def complain(kind: str, message: object) -> None:
        from ._terminal import say

        say(f"{kind}: {message}", "red" if kind == "error" else "yellow", stderr=True)

    with contextlib.suppress(AttributeError):  # Greek letters must not fail in an ASCII locale
        sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    warnings.showwarning = lambda message, *_, **__: complain("warning", message)
    try:
        app(prog_name="shearmod")
    except (ShearmodError, OSError, MemoryError) as error:
        complain("error", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
