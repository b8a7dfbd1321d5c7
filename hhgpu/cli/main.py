"""The commands and their options. Each imports its work late, so that --help answers at once."""

import atexit
import gc
import os
import re
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hhgpu
from hhgpu.cli.status import BAD_INPUT, NOT_ALL_OK
from hhgpu.cli.streams import forgive_failed_output, say, show_log_and_warnings
from hhgpu.errors import HHGPUError

app = typer.Typer(
    help="Sweep networks of Hodgkin-Huxley neurons on a GPU or a CPU.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Backend = Annotated[str, Option(metavar="auto|cpu|cuda", help="auto takes the faster.")]
Correction = Annotated[
    str | None,
    Option(
        metavar="host|kernel|auto",
        help="Where spikes are corrected: by default auto on CUDA, kernel on the CPU.",
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Replace a key of the file.")
]
Threads = Annotated[
    int | None,
    Option(metavar="N", help="CPU threads, which also serve a GPU; by default all cores."),
]
Devices = Annotated[str | None, Option(metavar="0,1", help="The GPUs; by default a free one.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hhgpu {hhgpu.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Only declares the options that come before a command."""


@app.command()
def run(
    sweep: Annotated[Path, Argument(metavar="SWEEP.toml")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The result folder.")] = None,
    settings: Settings = None,
    backend: Backend = "auto",
    correction: Correction = None,
    threads: Threads = None,
    devices: Devices = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    shard: Annotated[
        str | None, Option(metavar="K/N", help="Run part K of N, from 0, for a job array.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Discard the results in DIR.")] = False,
    checkpoint_s: Annotated[float, Option(metavar="S", help="Time between checkpoints.")] = 60.0,
    dry_run: Annotated[bool, Option("--dry-run", help="List the points and memory.")] = False,
    plot: Annotated[bool, Option("--plot", help="Draw the plots afterwards.")] = False,
) -> None:
    """Simulate a sweep. The same command continues one that was stopped."""
    from hhgpu.cli import sweeping
    from hhgpu.sweep.notes import drive

    part = _shard(shard)
    chosen = sweeping.read_sweep(sweep, settings or [])
    if dry_run:
        return sweeping.list_points(chosen, part)
    forgive_failed_output()
    if out is None:
        raise hhgpu.InputError("run needs a folder for the results; add --out DIR")
    result = sweeping.run_with_progress(
        chosen,
        out,
        backend=backend,
        correction=correction,
        threads=threads,
        devices=_numbers(devices),
        scheduler=scheduler,
        overwrite=overwrite,
        checkpoint_s=checkpoint_s,
        shard=part,
    )
    say(drive(chosen))
    all_ok = sweeping.print_result(result, out)
    if plot and len(result.table):
        draw(out)
    if not all_ok:
        raise typer.Exit(NOT_ALL_OK)


@app.command()
def merge(
    folders: Annotated[list[Path], Argument(metavar="DIR...")],
    out: Annotated[Path, Option(metavar="DIR", help="The merged folder.")],
) -> None:
    """Join shards, or any folders of one sweep. They are only read."""
    from hhgpu.cli import sweeping

    forgive_failed_output()
    result = hhgpu.merge(folders, out)
    if not (sweeping.print_result(result, out) and result.complete):
        raise typer.Exit(NOT_ALL_OK)


@app.command("compile")
def compile_ahead(
    sweep: Annotated[Path, Argument(metavar="SWEEP.toml")],
    settings: Settings = None,
    backend: Backend = "auto",
    targets: Annotated[
        list[str] | None,
        Option("--target", metavar="avx512|sm_80|...", help="For other nodes than this one."),
    ] = None,
) -> None:
    """Fill the kernel cache for a sweep, so that its jobs compile nothing."""
    from hhgpu.cli.sweeping import read_sweep
    from hhgpu.diagnostics.precompile import compile_sweep

    for line in compile_sweep(read_sweep(sweep, settings or []), backend, targets or []):
        say(line)


@app.command("model")
def show_model(
    model: Annotated[str, Argument(metavar="NAME|FILE")],
    out: Annotated[Path | None, Option(metavar="DIR", help="For the picture.")] = None,
) -> None:
    """Check a neuron model, and draw its gates, a spike and its f-I curve."""
    from hhgpu.diagnostics.portrait import portrait_lines

    for line in portrait_lines(model, out):
        say(line)


@app.command()
def check(
    sweep: Annotated[Path, Argument(metavar="SWEEP.toml")],
    settings: Settings = None,
    backend: Backend = "auto",
    threads: Threads = None,
) -> None:
    """Run a few points briefly at finer steps: the rate's error, and the step to use."""
    from hhgpu.cli.layout import aligned
    from hhgpu.cli.sweeping import read_sweep
    from hhgpu.diagnostics.convergence import check_steps

    chosen = read_sweep(sweep, settings or [])
    for table, verdict in check_steps(chosen, backend=backend, threads=threads):
        say(aligned(list(table), table.itertuples(index=False)))
        say(f"{verdict}\n")


@app.command("plot")
def draw(
    folder: Annotated[Path, Argument(metavar="DIR")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the plots; by default the result folder.")
    ] = None,
) -> None:
    """Draw the plots that fit a sweep."""
    result = hhgpu.load(folder)
    if not result.complete:
        say(f"{folder} has {result.extent}")
    for path in hhgpu.plot(result, out or folder):
        say(f"Wrote {path}")


@app.command()
def figures(
    out: Annotated[Path, Option(metavar="DIR", help="For the PNG, PDF and Parquet files.")],
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...")] = None,
    quick: Annotated[bool, Option("--quick", help="Shorter runs and fewer points.")] = False,
    backend: Backend = "auto",
    correction: Correction = None,
    threads: Threads = None,
    devices: Devices = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Compute the data again.")] = False,
) -> None:
    """Compute and draw the paper's figures; by default all of them."""
    from hhgpu.cli.sweeping import stop_on_any_signal
    from hhgpu.figures import make_figures

    forgive_failed_output()
    stop_on_any_signal()
    make_figures(
        names or [],
        out,
        quick=quick,
        overwrite=overwrite,
        backend=backend,
        correction=correction,
        threads=threads,
        devices=_numbers(devices),
    )


@app.command()
def init(
    path: Annotated[Path, Argument(metavar="[FILE]")] = Path("sweep.toml"),
    example: Annotated[
        str, Option(metavar="NAME", help="template, quick, paper, ping, a study, or model.")
    ] = "template",
) -> None:
    """Write a commented sweep file, or a model file, to start from."""
    from hhgpu.cli.sweeping import write_example

    write_example(example, path)


@app.command()
def info() -> None:
    """Show the version, the vector width, the compiler, the cache and the GPUs."""
    from hhgpu.diagnostics.info import describe_machine

    print("\n".join(describe_machine()))


@app.command()
def bench(
    backend: Backend = "auto",
    networks: Annotated[
        int | None, Option(min=1, metavar="N", help="By default 24 on a CPU, 2048 on a GPU.")
    ] = None,
    seconds: Annotated[float, Option(min=0.01, metavar="S", help="Time for each row.")] = 1.0,
    sizes: Annotated[
        bool, Option("--sizes", help="Find the sizes at which the GPU overtakes the CPU.")
    ] = False,
    out: Annotated[
        Path, Option(metavar="FILE", help="The figures and the machine, to attach to a report.")
    ] = Path("hhgpu-bench.txt"),
) -> None:
    """Measure the speed of each method, stepping and scheduler here."""
    from hhgpu.diagnostics.bench import bench_lines, write_report
    from hhgpu.diagnostics.overtaking import overtaking_lines

    lines = []
    for line in overtaking_lines(seconds) if sizes else bench_lines(backend, networks, seconds):
        print(line, flush=True)
        lines.append(line)
    try:
        write_report(out, lines)
    except hhgpu.SetupError as error:  # the figures are on the screen, so a batch job goes on
        print(f"Warning: {error}", file=sys.stderr)
    else:
        print(f"Wrote {out}", file=sys.stderr)


@app.command()
def selftest(devices: Devices = None) -> None:
    """Compare each method and scheduler on the GPU with the CPU, bit for bit."""
    from hhgpu.diagnostics.selftest import run_selftest

    if not run_selftest(_numbers(devices), lambda line: print(line, flush=True)):
        raise typer.Exit(NOT_ALL_OK)


def _numbers(devices: str | None) -> list[int] | None:
    try:
        return None if devices is None else [int(number) for number in devices.split(",")]
    except ValueError:
        raise hhgpu.InputError(f"--devices {devices}: give GPU numbers, as in 0,1") from None


def _shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())):
        raise hhgpu.InputError(f"--shard {text}: write it as K/N, with K from 0, as in --shard 0/8")
    return int(found[1]), int(found[2])


def main() -> None:
    show_log_and_warnings()
    # Idle BLAS threads spin at start-up, and hhgpu has no use for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million objects that stay, and scanning them is a fifth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="hhgpu")
    except (HHGPUError, OSError) as error:
        say(f"Error: {error}", error=True)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print("Error: out of memory; free some, or record less", file=sys.stderr)
        sys.exit(BAD_INPUT)
