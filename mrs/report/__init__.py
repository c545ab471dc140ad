"""Hold a paper's printed results against computed ones, in a notebook."""

from mrs.report._chapter import Chapter
from mrs.report._checks import Correction
from mrs.report._figures import plot

__all__ = ["Chapter", "Correction", "plot"]
