"""The commands. The library loads only when one runs, so that ``--help`` is instant."""

from pathlib import Path
from typing import Annotated

import typer

import geoeq
from geoeq.cli import inputs
from geoeq.cli.flags import (
    DemandFile,
    DemandFlags,
    Json,
    NetworkFile,
    NetworkFlags,
    Outputs,
    RuleFlags,
    SolverFlags,
    TransitFlags,
    given,
    grouped,
)
from geoeq.cli.reporting import (
    BAD_INPUT,
    NOT_CONVERGED,
    announcing_compilation,
    check_maps,
    check_outputs,
    finish,
    for_people,
    refuse_input,
    say,
    say_certificate,
    say_json,
)
from geoeq.errors import InputError
from geoeq.progress import status

_DEMO_TITLE = "Traffic in Coquimbo and La Serena, Chile"
_DEMO_CREDIT = "© OpenStreetMap contributors; roads and zones from AequilibraE"

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 done, 2 bad input, 3 not converged, 4 infeasible.",
)


def main() -> None:
    """Run the command line."""
    app(prog_name="geoeq")


def _version(asked: bool) -> None:
    if asked:
        say(f"geoeq {geoeq.__version__}")
        raise typer.Exit


@app.callback()
def _geoeq(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find where traffic settles on real roads. Start with: geoeq demo"""


@app.command()
def demo(
    folder: Annotated[str, typer.Option("--output", "-o", help="A folder.")] = "geoeq-demo",
    as_json: Json = False,
) -> None:
    """Map congestion in Coquimbo and La Serena, Chile, with synthetic trips."""
    with for_people(as_json), announcing_compilation():
        Path(folder).mkdir(parents=True, exist_ok=True)
        outputs = [
            Path(folder, name) for name in ("congestion.html", "congestion.png", "flows.shp")
        ]
        check_outputs(outputs)
        with status("Reading the roads of Coquimbo, and making up trips from its population"):
            roads = geoeq.sample("coquimbo_roads.shp")
            network = geoeq.read_network(roads, units={"speed": "km/h"}, credit=_DEMO_CREDIT)
            demand = geoeq.gravity(network, geoeq.sample("coquimbo_zones.shp"))
        finish(geoeq.assign(network, demand), outputs, as_json, title=_DEMO_TITLE)
        if not as_json:
            say(f"Open the map in a browser: {outputs[0].resolve().as_uri()}")


@app.command()
@grouped
def assign(
    network: NetworkFile = None,
    demand: DemandFile = None,
    *,
    outputs: Outputs = None,
    title: Annotated[str | None, typer.Option(help="The heading of maps and pictures.")] = None,
    as_json: Json = False,
    roads: NetworkFlags,
    trips: DemandFlags,
    rules: RuleFlags,
    modes: TransitFlags,
    solver: SolverFlags,
) -> None:
    """Find the equilibrium, print its summary, and write maps and files."""
    with for_people(as_json), announcing_compilation():
        check_outputs(outputs, network, demand, roads, trips, rules, modes, solver)
        with status("Reading the inputs"):
            read = inputs.read_inputs([network, demand], roads, trips)
            check_maps(outputs, read[0])
            options = inputs.rules(read[0], rules, roads) | inputs.modes(modes) | given(solver)
        result = geoeq.assign(*read, **options)
        finish(result, outputs, as_json, title=title)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
@grouped
def inspect(
    network: NetworkFile = None,
    demand: Annotated[str | None, typer.Argument(help="A trip table to inspect too.")] = None,
    *,
    outputs: Outputs = None,
    as_json: Json = False,
    roads: NetworkFlags,
    trips: DemandFlags,
) -> None:
    """Say what was read and assumed, and map islands, gaps, one-way traps and far zones."""
    with for_people(as_json):
        check_outputs(outputs, network, demand, roads, trips)
        with status("Reading the inputs"):
            inspection = inputs.inspection([network, demand], roads, trips)
        finish(inspection, outputs, as_json)


@app.command()
@grouped
def check(
    files: Annotated[
        list[str],
        typer.Argument(
            help="The roads, the trip table if there is one, and flows by link or by route.",
            metavar="NETWORK [DEMAND] FLOWS",
        ),
    ],
    *,
    gap: Annotated[float, typer.Option(help="The tolerance.")] = 1e-4,
    as_json: Json = False,
    roads: NetworkFlags,
    trips: DemandFlags,
    rules: RuleFlags,
) -> None:
    """Judge flows from any program. Exits with 3 if they are no equilibrium."""
    with for_people(as_json), announcing_compilation(), status("Checking"):
        if len(files) == 1 and roads.place is None:
            raise InputError("Give NETWORK [DEMAND], and then the flows to judge.")
        read = inputs.read_inputs(files[:-1], roads, trips)
        options = inputs.rules(read[0], rules, roads)
        certificate = geoeq.check(*read, files[-1], gap=gap, **options)
    say_certificate(certificate, gap, as_json)
    if not certificate.converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def compare(
    before: Annotated[Path, typer.Argument(help="A result written by geoeq assign.")],
    after: Annotated[Path, typer.Argument(help="Another, of the changed network or demand.")],
    outputs: Outputs = None,
    as_json: Json = False,
) -> None:
    """Map the difference between two exported results."""
    with for_people(as_json):
        check_outputs(outputs, before, after)
        finish(geoeq.compare(before, after), outputs, as_json)


@app.command()
@grouped
def sweep(
    files: Annotated[
        list[str],
        typer.Argument(
            help="The roads, the trip table if there is one, and a .toml file of scenarios.",
            metavar="NETWORK [DEMAND] [SCENARIOS]",
        ),
    ],
    *,
    close_each: Annotated[
        int | None,
        typer.Option(help="Or rank this many busy links by the harm of closing each."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv or .xlsx file.")
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Where finished scenarios are kept; by default beside -o.")
    ] = None,
    executor: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    as_json: Json = False,
    roads: NetworkFlags,
    trips: DemandFlags,
    rules: RuleFlags,
    modes: TransitFlags,
    solver: SolverFlags,
) -> None:
    """Run many scenarios, one row each. Run it again to resume."""
    with for_people(as_json), announcing_compilation():
        from geoeq.outputs.tables import check_table_target, write_table
        from geoeq.results.summary import SYNTHETIC

        scenarios = files.pop() if files[-1].lower().endswith(".toml") else None
        if (scenarios is None) == (close_each is None):
            raise InputError("Give NETWORK [DEMAND], then either SCENARIOS.toml or --close-each.")
        if output is not None:
            refuse_input(check_table_target(output), [files, roads, trips, rules, modes, solver])
            checkpoint = checkpoint or output.with_suffix(".checkpoint")
        with status("Reading the inputs"):
            read = inputs.read_inputs(files, roads, trips)
            options = inputs.rules(read[0], rules, roads) | inputs.modes(modes) | given(solver)
        options |= {"executor": executor, "checkpoint": checkpoint}
        if scenarios is not None:
            table = geoeq.sweep(*read, scenarios, **options)
        elif close_each is not None:
            table = geoeq.rank_closures(*read, close_each, **options)
        if len(files) == (0 if roads.place else 1):  # no trip table
            table["synthetic"] = True
            say(SYNTHETIC, error=as_json)
        if output is not None:
            write_table(table.reset_index(), output)
    if as_json:
        say_json(table.reset_index().to_dict("records"))
    else:
        say(table.to_string(float_format=lambda value: f"{value:,.6g}"))
    if table["error"].fillna("").astype(bool).any():
        raise typer.Exit(BAD_INPUT)
    if not table["converged"].all():
        raise typer.Exit(NOT_CONVERGED)
