"""The benchmark scripts' parsers accept the released command lines. Nothing is measured."""

import argparse
import runpy
import sys
from pathlib import Path
from unittest import mock

HERE = Path(__file__).resolve().parent
# Each script's module, and what the script puts before its caller's arguments.
PROGRAMS = {"bench": ["harness"], "bench-mpi": ["harness.distributed", "demo"]}
PARSE = argparse.ArgumentParser.parse_args


class Parsed(Exception):
    """Stops a program once it has accepted its arguments."""


def parse_and_stop(parser: argparse.ArgumentParser) -> None:
    PARSE(parser)
    raise Parsed


def accepts(script: str, *arguments: str) -> bool:
    sys.argv = [*PROGRAMS[script], *arguments]
    try:
        with mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop):
            runpy.run_module(sys.argv[0], run_name="__main__")
    except Parsed:
        return True
    except SystemExit:
        pass
    return False


def main() -> int:
    sys.path.insert(0, str(HERE.parents[1] / "bench"))
    # Only scripts/bench installs it.
    sys.modules["matplotlib.figure"] = mock.MagicMock()
    lines = (HERE / "0.1.0/bench-arguments.txt").read_text().splitlines()
    refused = [line for line in lines if not accepts(*line.split())]
    print(*refused, f"{len(lines) - len(refused)} passed, {len(refused)} failed", sep="\n")
    return 1 if refused or not lines else 0


if __name__ == "__main__":
    sys.exit(main())
