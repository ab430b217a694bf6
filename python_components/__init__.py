"""Controllers, valves, sensors and signal blocks, ready to add to a system."""

from .blocks.air_valve import AirValve
from .blocks.arithmetic import Gain, Product, Sum, Switch
from .blocks.delay import Delay
from .blocks.profile_process import ProfileProcess
from .blocks.sensor import Sensor
from .blocks.sources import Constant, Ramp, Sine, SquareWave, Step, Table, WhiteNoise
from .blocks.state_space import ContinuousStateSpace, StateSpace
from .blocks.transfer_function import ContinuousTransferFunction, TransferFunction
from .compensators.adaptive_pulse import AdaptivePulseController
from .compensators.added_signal import ConstantReinforcement, Knocker
from .compensators.flow_feedback import FlowCascade, ModifiedIntegralPI
from .compensators.pulse_width import PulseWidthController
from .compensators.two_move import TwoMoveCompensator
from .controllers.adrc import LinearADRC
from .controllers.continuous_pi import ContinuousPI
from .controllers.dahlin import Dahlin
from .controllers.pi import PI
from .controllers.pid import PID
from .controllers.state_feedback import ContinuousStateFeedback, ScheduledStateFeedback, StateFeedback
from .predictive.economic import EconomicMPC
from .predictive.tracking import TrackingMPC
from .valves.cylinder import CylinderValve, MisbehavingPositioner, NewPositioner, Positioner
from .valves.data_driven import (
    BacklashValve,
    DeadBandValve,
    IdealValve,
    RateLimitedValve,
    SampledValve,
    SaturatingValve,
)
from .valves.empirical import EmpiricalValve
from .valves.friction import (
    CoulombFriction,
    FrictionLaw,
    KarnoppFriction,
    LuGreFriction,
    StaticFriction,
    StribeckFriction,
)
from .valves.spring_diaphragm import FlowControlledValve, SpringDiaphragmValve
from .valves.stem import PhysicalValve
from .valves.stiction import ChoudhuryValve, HeValve, KanoValve

__all__ = [
    "PI",
    "PID",
    "AdaptivePulseController",
    "AirValve",
    "BacklashValve",
    "ChoudhuryValve",
    "Constant",
    "ConstantReinforcement",
    "ContinuousPI",
    "ContinuousStateFeedback",
    "ContinuousStateSpace",
    "ContinuousTransferFunction",
    "CoulombFriction",
    "CylinderValve",
    "Dahlin",
    "DeadBandValve",
    "Delay",
    "EconomicMPC",
    "EmpiricalValve",
    "FlowCascade",
    "FlowControlledValve",
    "FrictionLaw",
    "Gain",
    "HeValve",
    "IdealValve",
    "KanoValve",
    "KarnoppFriction",
    "Knocker",
    "LinearADRC",
    "LuGreFriction",
    "MisbehavingPositioner",
    "ModifiedIntegralPI",
    "NewPositioner",
    "PhysicalValve",
    "Positioner",
    "Product",
    "ProfileProcess",
    "PulseWidthController",
    "Ramp",
    "RateLimitedValve",
    "SampledValve",
    "SaturatingValve",
    "ScheduledStateFeedback",
    "Sensor",
    "Sine",
    "SpringDiaphragmValve",
    "SquareWave",
    "StateFeedback",
    "StateSpace",
    "StaticFriction",
    "Step",
    "StribeckFriction",
    "Sum",
    "Switch",
    "Table",
    "TrackingMPC",
    "TransferFunction",
    "TwoMoveCompensator",
    "WhiteNoise",
]
