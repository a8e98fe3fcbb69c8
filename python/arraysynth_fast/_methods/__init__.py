"""The methods, and the run that each is a part of."""

from . import declared  # noqa: F401  (a problem is checked against the declarations)
