"""Off-line mathematics: linear models, LQ and Kalman design, identification and tuning."""

from .bump_test import BumpFit, Uncertainty, identify_bump_test
from .dahlin import DahlinPrediction, DahlinTuning, predict_dahlin, tune_dahlin
from .disturbance import Disturbance, identify_disturbance
from .first_order import FirstOrderModel, PITuning, lambda_tuning
from .frequency_response import FrequencyResponse
from .interaction import decoupler, relative_gains
from .kalman import KalmanDesign, kalman_filter, lqg
from .linear_system import LinearSystem, OperatingPoint
from .linearization import find_operating_point, linearize
from .profile_bump_test import ProfileFit, identify_profile
from .profile_tuning import ProfileTuning, tune_profile
from .quadratic import FeedbackDesign, lq, lq_integral
from .scan_record import ScanRecord, scan_record
from .scheduling import GainSchedule, gain_schedule
from .step_test import identify_step_test
from .valve_identification import ValveFit, fit_second_order, identify_valve

__all__ = [
    "BumpFit",
    "DahlinPrediction",
    "DahlinTuning",
    "Disturbance",
    "FeedbackDesign",
    "FirstOrderModel",
    "FrequencyResponse",
    "GainSchedule",
    "KalmanDesign",
    "LinearSystem",
    "OperatingPoint",
    "PITuning",
    "ProfileFit",
    "ProfileTuning",
    "ScanRecord",
    "Uncertainty",
    "ValveFit",
    "decoupler",
    "find_operating_point",
    "fit_second_order",
    "gain_schedule",
    "identify_bump_test",
    "identify_disturbance",
    "identify_profile",
    "identify_step_test",
    "identify_valve",
    "kalman_filter",
    "lambda_tuning",
    "linearize",
    "lq",
    "lq_integral",
    "lqg",
    "predict_dahlin",
    "relative_gains",
    "scan_record",
    "tune_dahlin",
    "tune_profile",
]
