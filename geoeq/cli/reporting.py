"""What the commands print, and how they end."""

import json
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from geoeq.errors import ConvergenceWarning, GeoeqError, GeoeqWarning, InfeasibleError
from geoeq.outputs.summary import plain
from geoeq.progress import on_compiling, status

BAD_INPUT, NOT_CONVERGED, INFEASIBLE, INTERRUPTED = 2, 3, 4, 130


def say(text: object, *, error: bool = False) -> None:
    """Print, without the control characters by which a street's name could drive a terminal."""
    safe = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", str(text))
    stream = sys.stderr if error else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(safe.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say_json(figures: Any) -> None:
    """Print figures for scripts."""
    print(json.dumps(plain(figures), indent=1, default=str))


@contextmanager
def for_people(as_json: bool = False) -> Iterator[None]:
    """Show warnings as sentences, and end on an error with a message and its exit code."""

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, GeoeqWarning):
            say(message if category is ConvergenceWarning else f"Warning: {message}", error=True)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    except (GeoeqError, OSError, MemoryError) as error:
        text = str(error) or "There is not enough memory. Use fewer zones, or a smaller network."
        say(f"Error: {with_flags(text)}", error=True)
        infeasible = isinstance(error, InfeasibleError)
        if as_json:
            proof = (
                {"links": error.links, "share": error.share}
                if isinstance(error, InfeasibleError)
                else {}
            )
            say_json({"error": text, **proof})
        raise typer.Exit(INFEASIBLE if infeasible else BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Stopped. No file is half written.", error=True)
        raise typer.Exit(INTERRUPTED) from None


def with_flags(message: str) -> str:
    """A message that names the library's arguments, with the flags that stand for them."""
    message = re.sub(r"\w+= \((--[\w-]+)\)", r"\1", message)

    def mapping(match: re.Match[str]) -> str:
        pairs = re.findall(r"""["']([^"']+)["']: ["']?([^"',}]+)""", match[2])
        return (
            f"--{match[1]} {','.join(f'{key}={value}' for key, value in pairs)}"
            if pairs
            else match[0]
        )

    message = re.sub(r"\b(columns|units)=(\{[^{}]*\})", mapping, message)
    message = message.replace("directed=True", "--directed").replace(
        "directed=False", "--no-directed"
    )
    named = "crs|layer|encoding|decimal|sheet|nodes|turns|tolerance|date|hours|columns|units|method"
    return re.sub(
        rf"\b({named})=(?=(.?))", lambda m: f"--{m[1]}{' ' * bool(m[2].strip(' .,'))}", message
    )


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say why the first run is slow, in a log as well as on a terminal."""
    with on_compiling(lambda text: say(text, error=True)):
        yield


def check_outputs(outputs: Sequence[Path] | None) -> None:
    """Refuse a file that could not be written, before any work is done."""
    from geoeq.outputs.files import check_target

    for path in outputs or ():
        check_target(path)


def finish(answer: Any, outputs: Sequence[Path] | None, as_json: bool) -> None:
    """Write the files, and print the summary."""
    written = []
    for path in outputs or ():
        with status(f"Writing {path}"):
            written += answer.to_file(path)
    summary = answer.summary()
    if as_json:
        say_json(summary.figures | {"files": written})
        return
    say(summary)
    if outputs:
        say(f"\nWrote {', '.join(map(str, outputs))}")
