import types
T = types.SimpleNamespace(stiff=0.1, halve=0.5, ten=3, up=4, down=0.7, top=1e5, inner=0.02, floor=0.1, slack=0.2, near=0.005, rounds=8, prune=0.3, effort=20, leffort=10, base=500000, overhead=5000, miss=1.0, waves=4, wblocks=8, wgap=0.02, lwgap=0.01, rgap=0.01, agap=1.0, theta=1.0, updates=30, eta=0.01, rest=4, minsweeps=2, win=8, dd=0.5, du=1.1, rise=0.95, dmin=0.02, wsteps=3e6, cap=3e7, v=0, mom=1.0, first=8, lwaves=1, k0=3, reset=1)
STATS={}
