"""The cases on unstructured meshes. Those on grids are in bench/src/catalogue.rs."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Recipe:
    shape: Literal["square", "cube", "bracket"]
    mesh_size: float
    parts_along_edge: int = 0
    lower: float = 1
    upper: float = 20
    # What a part's parameters are: a conductivity, Young's modulus, or both Lamé constants.
    material: Literal["conductivity", "young", "lame"] = "conductivity"

    def scaled(self, scale: float) -> "Recipe":
        """The same problem with about `scale` times the unknowns."""
        dimension = 2 if self.shape == "square" else 3
        return replace(self, mesh_size=self.mesh_size / scale ** (1 / dimension))


_BOARD4 = Recipe("square", 0.00213, 4)
_BRACKET = Recipe("bracket", 0.0039, lower=1e10, upper=2e11, material="young")

RECIPES = {
    "board2": replace(_BOARD4, parts_along_edge=2).scaled(0.1),
    "board4": _BOARD4,
    "board4-tenth": _BOARD4.scaled(0.1),
    "board8": replace(_BOARD4, parts_along_edge=8),
    "board16": replace(_BOARD4, parts_along_edge=16),
    "contrast": replace(_BOARD4, lower=1e-3, upper=1e3),
    # Netgen grades volumes in steps: a mesh size 4 % larger gives under half the unknowns.
    "cube": Recipe("cube", 0.0195, 2),
    "bracket": _BRACKET,
    "bracket-lame": replace(_BRACKET, material="lame"),
}
