"""The two cores that everything runs on, and the OpenBLAS kernel that suits them."""

import os
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

from .plan import PEERS, ROOT
from .processes import environment, run

# An OpenBLAS that is older than the processor may guess badly. These need the flags given.
KERNELS = {"SkylakeX": "avx512vl", "Haswell": "avx2"}


def keep_to_two_cores() -> None:
    """Every process started from here on inherits this."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])


def _first_match(pattern: str, path: str | Path) -> str:
    match = re.search(pattern, Path(path).read_text())
    return match[1] if match else "unknown"


def fastest_correct_kernel() -> str:
    flags = _first_match(r"flags\s*: (.*)", "/proc/cpuinfo").split()
    candidates = ["", *(kernel for kernel, flag in KERNELS.items() if flag in flags)]
    command = [str(PEERS / "product"), "3001", "803", "257", "0.5"]
    trials = [run(command, environment(1, kernel)) for kernel in candidates]
    correct = [trial for trial in trials if "failed" not in trial.notes]
    if not correct:
        raise SystemExit(f"no OpenBLAS kernel works here: {trials[0].notes['failed']}")
    return min(correct, key=lambda trial: trial["seconds_per_column"]).notes["kernel"]


def _package_version(name: str) -> str:
    return subprocess.check_output(["pkg-config", "--modversion", name], text=True).strip()


def describe_hardware() -> str:
    processor = _first_match(r"model name\s*: (.*)", "/proc/cpuinfo")
    family = _first_match(r"cpu family\s*: (.*)", "/proc/cpuinfo")
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores of {processor} (family {family}), {memory:.0f} GiB of memory"


def describe_petsc() -> str:
    return f"PETSc {_package_version('PETSc')}"


def describe(kernel: str) -> str:
    header = "/usr/include/suitesparse/SuiteSparse_config.h"
    suitesparse = ".".join(
        _first_match(rf"define SUITESPARSE_{part}_VERSION\s+(\d+)", header)
        for part in ("MAIN", "SUB")
    )
    faer = _first_match(r'name = "faer"\nversion = "(.*)"', ROOT / "Cargo.lock")
    return (
        f"{describe_hardware()}. SuiteSparse {suitesparse}, OpenBLAS "
        f"{_package_version('openblas')} with its {kernel} kernel, faer {faer}, "
        f"{describe_petsc()}, pyMOR {version('pymor')}, Netgen {version('netgen-mesher')}."
    )
