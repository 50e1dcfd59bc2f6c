"""What is measured on which case, and where the harness keeps things."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "bench"
RUST_PROGRAM = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "release", "ckrylov-bench")

TOLERANCE = 1e-6

# The peers that solve each σ afresh.
SOLVERS = {
    "cholmod": "CHOLMOD",
    "faer": "faer",
    "factor-cg": "CG with the factor of K̄",
    "boomeramg": "CG with BoomerAMG",
}
DIRECT_SOLVERS = ("cholmod", "faer")

# ckrylov's other builds, with their arguments.
OTHER_BUILDS = {
    "one-thread": ("--threads", "1"),
    "ck1": ("--method", "ck1"),
    "ck2": ("--method", "ck2"),
}

# In order: the product takes its shape, and pyMOR the error to reach, from ckrylov's result.
CASES = {
    "board": ("ckrylov", "product", *SOLVERS, *OTHER_BUILDS),
    "board-jittered": ("ckrylov", *SOLVERS),
    "cube": ("ckrylov", "product", *SOLVERS, "one-thread"),
    "cube-jittered": ("ckrylov", *SOLVERS),
    "pymor-2x2": ("ckrylov", *SOLVERS, "pymor"),
    "pymor-2x4": ("ckrylov", *SOLVERS, "pymor"),
    "elasticity": ("ckrylov", *SOLVERS),
    "thermal-block": ("ckrylov", *SOLVERS),
    "growth-100k": ("ckrylov",),
    "growth-1m": ("ckrylov",),
}
MEASUREMENTS = ("ckrylov", *OTHER_BUILDS, "product", *SOLVERS, "pymor")
THREE_DIMENSIONAL = ("cube", "cube-jittered", "elasticity")
COMPARED_CASES = tuple(case for case, names in CASES.items() if "cholmod" in names)
PYMOR_CASES = tuple(case for case, names in CASES.items() if "pymor" in names)
