"""Draws heat_sink.png: three temperature fields from one model of the FreeFEM demo.

scripts/picture runs this as: heat_sink.py LIBRARY FOLDER, where FOLDER holds FreeFEM's export.
"""

import ctypes
import io
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.tri import Triangulation
from numpy.typing import NDArray
from PIL import Image

LOWER = [0.02, 1e-3, 1e-5, 0, 0]
UPPER = [0.4, 1e-2, 1e-3, 1.5, 1.5]
DESIGNS = {
    "aluminium, still air": [0.2, 1e-2, 1e-5, 1.3, 1.3],
    "brass, a strong fan": [0.11, 1e-2, 4e-4, 1.5, 0.5],
    "steel, a weak fan": [0.05, 1e-2, 1e-4, 0.1, 0.8],
}


def solve_designs(library: Path, folder: Path) -> NDArray[np.float64]:
    """The field of each design."""
    ck = ctypes.CDLL(str(library))
    ck.ck_last_error.restype = ctypes.c_char_p

    def check(status: int) -> None:
        if status < 0:
            sys.exit(ck.ck_last_error().decode())
        if status > 0:
            print("warning:", ck.ck_last_error().decode(), file=sys.stderr)

    n, problem, model = ctypes.c_int64(), ctypes.c_void_p(), ctypes.c_void_p()
    sigma_type = ctypes.c_double * len(LOWER)
    check(ck.ck_read_size(bytes(folder / "A0.mtx"), ctypes.byref(n), None, None))
    check(ck.ck_problem_new(n, len(LOWER), ctypes.byref(problem)))
    for path in sorted(folder.glob("[Ab]*.mtx")):
        read = ck.ck_problem_read_matrix if path.name[0] == "A" else ck.ck_problem_read_load
        check(read(problem, int(path.stem[1:] or 0), bytes(path)))
    check(ck.ck_problem_set_range(problem, sigma_type(*LOWER), sigma_type(*UPPER)))
    check(ck.ck_build(problem, None, ctypes.byref(model)))

    fields = np.empty((len(DESIGNS), n.value))
    for field, sigma in zip(fields, DESIGNS.values(), strict=True):
        check(ck.ck_solve(model, sigma_type(*sigma), field.ctypes, None))
    ck.ck_free(model)
    ck.ck_problem_free(problem)
    return fields


def read_mesh(path: Path) -> Triangulation:
    """Reads what FreeFEM's savemesh writes."""
    vertices, triangles, _ = np.loadtxt(path, dtype=int, max_rows=1)
    points = np.loadtxt(path, skiprows=1, max_rows=vertices)
    corners = np.loadtxt(path, dtype=int, skiprows=1 + vertices, max_rows=triangles)
    return Triangulation(points[:, 0], points[:, 1], corners[:, :3] - 1)


def draw(mesh: Triangulation, fields: NDArray[np.float64], path: Path) -> None:
    figure, axes = plt.subplots(1, len(DESIGNS), figsize=(10, 2.7))
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    levels = np.arange(17, fields.max() + 1)
    for axis, field, title in zip(axes, fields, DESIGNS, strict=True):
        bands = axis.tricontourf(mesh, field, levels, cmap="Spectral_r")
        axis.tricontour(mesh, field, levels, colors="black", linewidths=0.25, alpha=0.45)
        axis.set(aspect="equal", title=title)
        axis.set_axis_off()
    figure.colorbar(
        bands, ax=axes, label="°C", ticks=levels[levels % 10 == 0], shrink=0.9, pad=0.015
    )
    figure.supxlabel(
        f"Two chips under a heat sink with a coolant pipe: {fields.shape[1]:,} unknowns, "
        f"{len(LOWER)} parameters, three answers from one model",
        color="0.3",
        fontsize=10.5,
    )
    # Drawn at twice the size, then shrunk to smooth the edges and given a palette to keep it small.
    large = io.BytesIO()
    figure.savefig(large, dpi=280)
    image = Image.open(large).convert("RGB").reduce(2)
    image.quantize(255, dither=Image.Dither.NONE).save(path, optimize=True)


def main() -> None:
    library, folder = map(Path, sys.argv[1:])
    fields = solve_designs(library, folder)
    draw(read_mesh(folder / "heat_sink.msh"), fields, Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
