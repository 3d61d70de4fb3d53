"""Time geoeq beside its peers, and hold each figure to its target.

    python benchmarks/speed.py [SECTION ...] [--plot docs/convergence.png]

With no section, all of them run. Each measurement has a process of its own, and runs alone.
"""

import argparse
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jobs
import pandas as pd
import problems
from contenders import Files, judged, race
from measuring import alone

Row = dict[str, Any]
ROUGH = {"gap": 1e-4}
EVERY_STREET = {"limits": "capacity", "unserved_cost": 120, **ROUGH}


def at_least(figure: float, target: float) -> str:
    return f"≥ {target:g}: {'met' if figure >= target else 'MISSED'}"


def at_most(figure: float, target: float) -> str:
    return f"≤ {target:g}: {'met' if figure <= target else 'MISSED'}"


def duel(name: str, files: Files, gap: float, target: float, peer: str = "pytraf") -> Row:
    """geoeq and a peer on one problem. pytraf knows no limits, so it gets none."""
    its_files = files._replace(limits=None) if peer == "pytraf" else files
    ours = judged(files, alone(race, "geoeq", files, gap))
    theirs = judged(its_files, alone(race, peer, its_files, gap))
    row: Row = {"problem": name, "to": gap, "peer": peer}
    for figure, label in (("seconds", "s"), ("relative_gap", "gap"), ("MB", "MB")):
        row |= {f"our {label}": ours[figure], f"its {label}": theirs[figure]}
    sooner = theirs["seconds"] / ours["seconds"]
    return row | {"sooner": sooner, "target": at_least(sooner, target)}


def standard() -> Iterator[Row]:
    """The standard networks, beside pytraf."""
    small = ("Barcelona", "Winnipeg", "ChicagoSketch")
    rows = [duel(name, Files.standard(name), 1e-6, 8) for name in (*small, "BerlinCenter")]
    mean = statistics.geometric_mean(row["sooner"] for row in rows)
    yield from rows
    yield {"problem": "geometric mean", "sooner": mean, "target": at_least(mean, 15)}
    yield from (duel(name, Files.standard(name), 1e-10, 10) for name in small)
    yield duel("Austin", Files.standard("Austin"), 1e-4, 8)


def city() -> Iterator[Row]:
    """Porto Alegre with all its cells, beside pytraf."""
    with tempfile.TemporaryDirectory() as folder:
        files = Files(Path(folder, "city_net.tntp"), Path(folder, "city_trips.tntp"))
        problems.write_as_tntp(*problems.porto_alegre(), files.net, files.trips)
        yield duel("Porto Alegre", files, 1e-4, 10)


def limits() -> Iterator[Row]:
    """Standard networks with hard limits."""
    yield duel("Anaheim", Files.standard("Anaheim", True), 1e-6, 100, "Clarabel")
    yield duel("Winnipeg", Files.standard("Winnipeg", True), 1e-6, 1)


def streets() -> Iterator[Row]:
    """Every street limited to its capacity, with unserved_cost=120, to 1e-4."""
    for make, seconds in ((problems.coquimbo, 60), (problems.porto_alegre, 300)):
        free, run = (alone(jobs.solved, make, options) for options in (ROUGH, EVERY_STREET))
        ratio = run["seconds"] / free["seconds"]
        row = {"problem": make.__name__, **run, "target": at_most(run["seconds"], seconds)}
        target = at_most(ratio, 5) if make is problems.porto_alegre else ""
        yield row | {"times unlimited": ratio, "its target": target}


def asymmetric() -> Iterator[Row]:
    """WinnipegAsym to 1e-8."""
    for by in ("Junction", "Custom"):
        run = alone(jobs.junctions, by)
        yield {"by": by, **run, "target": at_most(run["seconds"], 10)}


def transit() -> Iterator[Row]:
    """Porto Alegre with bus, rail and a cordon that admits a part of the cars, to 1e-4."""
    runs = alone(jobs.cordon_with_transit)
    for row in runs["rows"]:
        yield row | {"MB": runs["MB"], "target": at_most(row["seconds"], 300)}


def restart() -> Iterator[Row]:
    """A warm start after closing a busy link of ChicagoSketch: the median of five links."""
    run = alone(jobs.restarts)
    yield run | {"target": at_least(run["ratio"], 2)}


def threads() -> Iterator[Row]:
    """One thread and two."""
    for name, make, gap in (
        ("BerlinCenter", partial(problems.tntp, "BerlinCenter"), 1e-6),
        ("Austin", partial(problems.tntp, "Austin"), 1e-4),
        ("Porto Alegre", problems.porto_alegre, 1e-4),
        ("ChicagoRegional", problems.chicago_regional, 1e-4),
    ):
        one, two = (alone(jobs.solved, make, {"gap": gap, "threads": n})["seconds"] for n in (1, 2))
        row = {"problem": name, "to": gap, "one": one, "two": two, "ratio": one / two}
        yield row | {"target": at_least(one / two, 1.6)}


def regions() -> Iterator[Row]:
    """Regions to 1e-6, and the generated one with a tenth of the pairs and of the links."""
    sizes = [(25_000, 2000), (250_000, 632), (250_000, 2000)]
    makers = {f"generated {size}": partial(problems.generated_city, *size) for size in sizes}
    for name, make in {"ChicagoRegional": problems.chicago_regional, **makers}.items():
        run = alone(jobs.solved, make, {"gap": 1e-6})
        yield {"problem": name, **run, "target": at_most(run["MB"], 8000)}


def command() -> Iterator[Row]:
    """The whole job on Porto Alegre, and whole processes."""
    job, runs = alone(jobs.whole_job), jobs.commands()
    job["all but solving"] = job["read, make trips"] + job["write"]
    runs["compiling"] = runs["first demo"] - runs["later demo"]
    targets = {"all but solving": 15, "MB": 2000, "map MB": 8, "compiling": 30, "later demo": 15}
    targets |= {"import": 0.5, "--help": 0.5}
    for name, value in (job | runs).items():
        target = at_most(value, targets[name]) if name in targets else ""
        yield {"figure": name, "value": value, "target": target}


def convergence() -> Iterator[Row]:
    """Seconds to each gap, with AequilibraE for scale."""
    for name in ("Winnipeg", "ChicagoSketch"):
        files = Files.standard(name)
        for solver, last in (("geoeq", 10), ("pytraf", 10), ("AequilibraE", 6)):
            for digits in range(2, last + 1, 2):
                run = judged(files, alone(race, solver, files, 10.0**-digits))
                row = {"problem": name, "solver": solver, "to": 10.0**-digits}
                yield row | {"seconds": run["seconds"], "gap": run["relative_gap"]}


def plot(table: pd.DataFrame, path: Path) -> None:
    """Draw the `convergence` section."""
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, (name, runs) in zip(panels, table.groupby("problem", sort=False), strict=True):
        for (solver, own), marker in zip(runs.groupby("solver", sort=False), "os^", strict=True):
            panel.loglog(own["seconds"], own["gap"], marker=marker, label=solver)
        panel.set(title=name, xlabel="Seconds")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Relative gap, by the referee")
    panels[0].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    every = [standard, city, limits, streets, asymmetric, transit, restart, threads, regions]
    sections = {section.__name__: section for section in (*every, command, convergence)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    parser.add_argument("--plot", type=Path, help="where to draw the convergence section")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"There is no section {unknown.pop()}. Choose from {', '.join(sections)}.")
    for name in arguments.sections or sections:
        print(f"\n{name}: {sections[name].__doc__}", flush=True)
        table = pd.DataFrame(sections[name]())
        text = table.to_string(index=False, na_rep="", float_format=lambda x: f"{x:.4g}")
        print(text, flush=True)
        if name == "convergence" and arguments.plot:
            plot(table, arguments.plot)


if __name__ == "__main__":
    main()
