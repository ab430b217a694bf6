"""Controllers, valves, sensors and signal blocks, ready to add to a system."""

from .blocks.arithmetic import Gain, Product, Sum, Switch
from .blocks.delay import Delay
from .blocks.profile_process import ProfileProcess
from .blocks.sensor import Sensor
from .blocks.sources import Constant, Ramp, Sine, SquareWave, Step, Table, WhiteNoise
from .blocks.state_space import ContinuousStateSpace, StateSpace
from .blocks.transfer_function import ContinuousTransferFunction, TransferFunction
from .controllers.adrc import LinearADRC
from .controllers.continuous_pi import ContinuousPI
from .controllers.dahlin import Dahlin
from .controllers.pi import PI
from .controllers.pid import PID
from .controllers.state_feedback import ContinuousStateFeedback, ScheduledStateFeedback, StateFeedback

__all__ = [
    "PI",
    "PID",
    "Constant",
    "ContinuousPI",
    "ContinuousStateFeedback",
    "ContinuousStateSpace",
    "ContinuousTransferFunction",
    "Dahlin",
    "Delay",
    "Gain",
    "LinearADRC",
    "Product",
    "ProfileProcess",
    "Ramp",
    "ScheduledStateFeedback",
    "Sensor",
    "Sine",
    "SquareWave",
    "StateFeedback",
    "StateSpace",
    "Step",
    "Sum",
    "Switch",
    "Table",
    "TransferFunction",
    "WhiteNoise",
]
