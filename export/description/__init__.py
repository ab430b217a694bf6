"""The documents inside an FMU: its model description, its build description and its page."""

from .building import SOURCE_FILE, build_description, whole_source
from .fmi2 import fmi2_description
from .fmi3 import fmi3_description
from .page import documentation_page

__all__ = [
    "SOURCE_FILE",
    "build_description",
    "documentation_page",
    "fmi2_description",
    "fmi3_description",
    "whole_source",
]
