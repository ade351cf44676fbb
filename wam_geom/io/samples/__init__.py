"""Values that come back from a user's solver or survey, to be fitted."""

from .fields import Samples
from .reading import read_samples

__all__ = ["Samples", "read_samples"]
