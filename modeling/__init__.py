"""How a model is written: variables, units, `Model` and `Component`."""

from .component import Component
from .noise import Noise
from .variables import Input, Output, Parameter, State, Variable

__all__ = ["Component", "Input", "Noise", "Output", "Parameter", "State", "Variable"]
