import json
import os
import types

T = types.SimpleNamespace(
    stiff=0.1,
    halve=0.5,
    ten=10,
    up=2.0,
    down=1.0,
    top=1e5,
    omega=1.0,
    inner=0.05,
    sweeps=8,
    sub=4,
    frac=1.0,
    slack=0.05,
    keep=0.0,
    rounds=5,
    prune=0.3,
    waves=4,
    budget=1.0,
    lsweeps=1,
    v=0,
)
T.__dict__.update(json.loads(os.environ.get("TUNE", "{}")))
