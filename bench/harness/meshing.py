"""The cases' shapes, meshed by Netgen."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from netgen import occ

from .recipes import Recipe


def _tiles(along_edge: int, dimension: int) -> list[Any]:
    """The unit square or cube, cut into equal parts."""
    side = 1 / along_edge
    corners = product(np.arange(along_edge) * side, repeat=dimension)
    if dimension == 2:
        return [occ.WorkPlane().MoveTo(x, y).Rectangle(side, side).Face() for x, y in corners]
    return [occ.Box(occ.Pnt(*at), occ.Pnt(*np.add(at, side))) for at in corners]


def _bracket() -> list[Any]:
    """A wall plate, a bored arm and an end block, in a row along x. Lengths are in metres."""

    def block(start: float, end: float, height: float) -> Any:
        bottom = 0.04 - height / 2
        return occ.Box(occ.Pnt(start, 0, bottom), occ.Pnt(end, 0.06, bottom + height))

    bore = occ.Cylinder(occ.Pnt(0.08, 0.03, 0), occ.Z, r=0.015, h=0.08)
    return [block(0, 0.02, 0.08), block(0.02, 0.14, 0.02) - bore, block(0.14, 0.17, 0.04)]


def _run_netgen(recipe: Recipe, path: Path) -> None:
    dimension = 2 if recipe.shape == "square" else 3
    parts = _bracket() if recipe.shape == "bracket" else _tiles(recipe.parts_along_edge, dimension)
    mesh = occ.OCCGeometry(occ.Glue(parts), dim=dimension).GenerateMesh(maxh=recipe.mesh_size)
    elements = (mesh.Elements2D() if dimension == 2 else mesh.Elements3D()).NumPy()
    if len(np.unique(elements["index"])) != len(parts):
        raise SystemExit(f"Netgen did not mesh each of the {len(parts)} parts")
    corners = elements["nodes"][:, : dimension + 1] - 1
    partial = path.with_name("partial.npz")
    np.savez(partial, points=mesh.Coordinates(), corners=corners, labels=elements["index"])
    partial.replace(path)


def generate(recipe: Recipe, cache: Path) -> tuple[Any, list[Any]]:
    """A mesh that conforms to the borders, and the elements of each part. Cases share meshes."""
    path = cache / f"{recipe.shape}-{recipe.parts_along_edge}-{recipe.mesh_size}.npz"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        _run_netgen(recipe, path)
    stored = np.load(path)
    kind = skfem.MeshTri if recipe.shape == "square" else skfem.MeshTet
    mesh, labels = kind(stored["points"].T.copy(), stored["corners"].T.copy()), stored["labels"]
    return mesh, [np.flatnonzero(labels == label) for label in np.unique(labels)]
