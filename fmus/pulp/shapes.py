"""The shapes of tanks. Any of these can be a tank's `shape`."""

import math
from typing import Any

from ...modeling import Model, Parameter, acos, sqrt
from .stock import dimension


class Shape(Model):
    """The base of shapes. Levels count from the lowest point, and lie between 0 and `depth()`."""

    def depth(self) -> Any:
        """The level when full."""
        raise NotImplementedError(f"{type(self).__name__} needs a method depth(self).")

    def area_at(self, level: Any) -> Any:
        """The free surface, which must be the derivative of `volume_at`."""
        raise NotImplementedError(f"{type(self).__name__} needs a method area_at(self, level).")

    def volume_at(self, level: Any) -> Any:
        raise NotImplementedError(f"{type(self).__name__} needs a method volume_at(self, level).")


class Prism(Shape):
    """Upright walls round a floor of any outline."""

    area = dimension(10.0, "m2", "Area of the floor")
    height = dimension(5.0, "m", "Height of the walls")

    def depth(self) -> Any:
        return self.height

    def area_at(self, level: Any) -> Any:
        return self.area

    def volume_at(self, level: Any) -> Any:
        return self.area * level


class UprightCylinder(Shape):
    """A cylinder standing on its end."""

    diameter = dimension(3.0, "m", "Diameter")
    height = dimension(5.0, "m", "Height")

    def depth(self) -> Any:
        return self.height

    def area_at(self, level: Any) -> Any:
        return math.pi / 4 * self.diameter**2

    def volume_at(self, level: Any) -> Any:
        return self.area_at(level) * level


class LyingCylinder(Shape):
    """A cylinder on its side, with flat ends."""

    diameter = dimension(3.0, "m", "Diameter")
    length = dimension(8.0, "m", "Length")

    def depth(self) -> Any:
        return self.diameter

    def area_at(self, level: Any) -> Any:
        return 2 * self.length * sqrt(level * (self.diameter - level))

    def volume_at(self, level: Any) -> Any:
        radius = self.diameter / 2
        sector = self.length * radius**2 * acos(1 - level / radius)
        return sector - (radius - level) * self.area_at(level) / 2


class Cone(Shape):
    """An upright cone, cut off at the bottom unless that diameter is zero."""

    bottom_diameter = Parameter(0.5, "m", "Diameter at the bottom", minimum=0, tunable=False)
    top_diameter = dimension(3.0, "m", "Diameter at the top")
    height = dimension(5.0, "m", "Height")

    def depth(self) -> Any:
        return self.height

    def _diameter_at(self, level: Any) -> Any:
        return self.bottom_diameter + (self.top_diameter - self.bottom_diameter) * level / self.height

    def area_at(self, level: Any) -> Any:
        return math.pi / 4 * self._diameter_at(level) ** 2

    def volume_at(self, level: Any) -> Any:
        bottom, surface = self.bottom_diameter, self._diameter_at(level)
        return math.pi / 12 * level * (bottom**2 + bottom * surface + surface**2)


class Sphere(Shape):
    """A sphere."""

    diameter = dimension(3.0, "m", "Diameter")

    def depth(self) -> Any:
        return self.diameter

    def area_at(self, level: Any) -> Any:
        return math.pi * level * (self.diameter - level)

    def volume_at(self, level: Any) -> Any:
        return math.pi * level**2 * (self.diameter / 2 - level / 3)
