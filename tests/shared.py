"""Access to the benchmark networks and city files that may lie beside the checkout."""

import importlib.util
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file. Skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}")
    return path


def tntp(name):
    """The network file and the trip file of a TNTP problem."""
    return tuple(shared(f"tntp/{name}/{name}_{part}.tntp.gz") for part in ("net", "trips"))


def referee():
    """The independent judge of TNTP problems, as a module."""
    spec = importlib.util.spec_from_file_location("referee", shared("tools/referee.py"))
    module = sys.modules["referee"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def judge(name, links, **weights):
    """The referee's verdict on a result's links."""
    columns = [links[column].to_numpy() for column in ("flow", "price", "max_flow")]
    tools = referee()
    return tools.judge(tools.read(*tntp(name), **weights), *columns)
