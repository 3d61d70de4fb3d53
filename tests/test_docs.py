"""The README and the manual: examples run, links lead somewhere, and nothing is missing."""

import inspect
import re
import shlex
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer
from typer.testing import CliRunner

import geoeq
from geoeq.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    return BLOCK.sub("", text_of(page))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_commands(block):
    for line in block.splitlines():
        if line.startswith("geoeq "):
            outcome = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
            assert outcome.exit_code == 0, f"{line}\n{outcome.output}"


@each_page
def test_examples_run_and_converge(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    text, namespace = text_of(page), {"__name__": "__main__"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", geoeq.ConvergenceWarning)
        for block in BLOCK.finditer(text):
            language, code = block.groups()
            if language == "python":
                above = "\n" * text.count("\n", 0, block.start(2))  # for true line numbers
                exec(compile(above + code, str(page), "exec"), namespace)
            elif language == "sh":
                run_commands(code)
    plt.close("all")


@each_page
def test_relative_links_lead_to_a_file_and_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_readme_links_every_page():
    readme = text_of("README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_python_reference_has_every_public_name():
    words = set(re.findall(r"\w+", text_of("docs/python.md")))
    assert {*geoeq.__all__, *geoeq.costs.__all__} - words == set()


def test_python_reference_has_the_real_signatures():
    calls = re.findall(r"^(\w+)(\(.*?\))(?: -> \w+)?$", text_of("docs/python.md"), re.M | re.S)
    assert calls
    for name, arguments in calls:
        documented = inspect.signature(eval(f"lambda {' '.join(arguments[1:-1].split())}: None"))
        real = inspect.signature(getattr(geoeq, name)).parameters.values()
        assert [p.replace(annotation=p.empty) for p in real] == [*documented.parameters.values()]


def test_command_line_reference_has_just_the_real_flags():
    commands = typer.main.get_command(app).commands.values()
    options = [option for command in commands for option in command.params]
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    documented = set(re.findall(r"--[a-z][a-z-]*", text_of("docs/command-line.md")))
    assert documented - {"--help"} == {flag for flag in flags if flag.startswith("--")}
