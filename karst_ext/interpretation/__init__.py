"""From resistivity data to depth to rock, and to bodies with probabilities."""

from ._found import FoundBody
from ._interpret import interpret
from ._interpret import interpreted as interpreted
from ._interpret import warnings_of as warnings_of
from ._parameters import KarstGuess as KarstGuess
from ._parameters import KarstParameters as KarstParameters
from ._readings import as_datasets as as_datasets
from ._readings import is_one_line as is_one_line
from ._readings import joined_scheme as joined_scheme
from ._result import Interpretation
from ._result import elevations_of as elevations_of
from ._result import stations_of as stations_of
from ._sharing import lines_near as lines_near
from ._sharing import share_a_map as share_a_map
from ._single import single_body as single_body

__all__ = ["FoundBody", "Interpretation", "interpret"]
