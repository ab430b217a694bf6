"""Acausal components of a paper machine's wet end, after Bergstrom (1998). Join them with `connect`."""

from .boundaries import Disturbance, FlowBoundary, PressureBoundary
from .deculator import Deculator
from .forming import HydraulicHeadbox, Wire
from .pipes import Pipe, Reducer, RoughPipe
from .pumps import Pump
from .sensors import ConsistencyMeter, FlowMeter, PressureGauge, Thermometer, Totalizer
from .separators import Cleaner, Screen
from .shapes import Cone, LyingCylinder, Prism, Shape, Sphere, UprightCylinder
from .stock import StockModel, StockPort, square_law
from .tanks import Chest, ClosedTank, Silo, Tank
from .transport import Instantaneous, Lagged, PlugFlow, Transport
from .two_port import Duct, TwoPort
from .valves import BackPressure, CheckValve, ControlValve
from .volumes import Junction, Stirred
from .weir import Weir

__all__ = [
    "BackPressure",
    "CheckValve",
    "Chest",
    "Cleaner",
    "ClosedTank",
    "Cone",
    "ConsistencyMeter",
    "ControlValve",
    "Deculator",
    "Disturbance",
    "Duct",
    "FlowBoundary",
    "FlowMeter",
    "HydraulicHeadbox",
    "Instantaneous",
    "Junction",
    "Lagged",
    "LyingCylinder",
    "Pipe",
    "PlugFlow",
    "PressureBoundary",
    "PressureGauge",
    "Prism",
    "Pump",
    "Reducer",
    "RoughPipe",
    "Screen",
    "Shape",
    "Silo",
    "Sphere",
    "Stirred",
    "StockModel",
    "StockPort",
    "Tank",
    "Thermometer",
    "Totalizer",
    "Transport",
    "TwoPort",
    "UprightCylinder",
    "Weir",
    "Wire",
    "square_law",
]
