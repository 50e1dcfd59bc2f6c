"""Runs the measuring programs, which print `name value` lines."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .plan import ROOT
from .results import Record

Command = Sequence[str | Path]

LONGEST_SECONDS = 900


def local_mpi_settings() -> dict[str, str]:
    lines = (ROOT / "tests" / "mpi" / "loopback.env").read_text().splitlines()
    return dict(line.split("=", 1) for line in lines if line and not line.startswith("#"))


def environment(threads: int, kernel: str = "") -> dict[str, str]:
    """Without a kernel's name, OpenBLAS chooses by itself, whatever the caller's shell says."""
    settings = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    settings |= local_mpi_settings()
    settings["OPENBLAS_NUM_THREADS"] = settings["RAYON_NUM_THREADS"] = str(threads)
    # CHOLMOD's own loops ask for four threads, which would fight those of the BLAS.
    settings["OMP_THREAD_LIMIT"] = "1"
    if kernel:
        settings["OPENBLAS_CORETYPE"] = kernel
    return settings


def run(command: Command, settings: Mapping[str, str]) -> Record:
    """A program that fails gives a record with the note `failed`, and no figures."""
    record = Record("", "")
    try:
        done = subprocess.run(
            command,
            env=settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=LONGEST_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        record.notes["failed"] = f"no end after {LONGEST_SECONDS} s"
        return record
    if done.returncode != 0:
        record.notes["failed"] = done.stderr.strip() or f"exit status {done.returncode}"
        return record
    for line in done.stdout.splitlines():
        name, _, value = line.partition(" ")
        try:
            record.figures[name] = float(value)
        except ValueError:
            record.notes[name] = value
    return record


def run_side_by_side(commands: Sequence[Command], settings: Mapping[str, str]) -> Record:
    """Solvers that share a sweep: their rates add up."""
    with ThreadPoolExecutor(len(commands)) as pool:
        records = list(pool.map(lambda command: run(command, settings), commands))
    for record in records:
        if "failed" in record.notes:
            return record
    combined = {name: max(record[name] for record in records) for name in records[0].figures}
    combined["seconds_per_sigma"] = 1 / sum(1 / record["seconds_per_sigma"] for record in records)
    combined["solves"] = sum(record["solves"] for record in records)
    return Record("", "", figures=combined)
