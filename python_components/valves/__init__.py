"""Control valves, which all have the same ports. Exported here are the bases for valves of your own."""

from .data_driven import SampledValve
from .friction import FrictionLaw
from .stem import PhysicalValve

__all__ = ["FrictionLaw", "PhysicalValve", "SampledValve"]
