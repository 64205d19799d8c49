"""Static memory planning: give each buffer an offset, so that the peak is as low as possible.

    >>> import idealloc
    >>> problem = idealloc.Problem(lower=[0, 2], upper=[3, 6], size=[4096, 6144])
    >>> idealloc.plan(problem).makespan
    10240
"""

from . import _core
from ._core import Error
from ._files import read, write
from ._graph import Graph
from ._plan import Interrupted, Plan, Progress, plan
from ._problem import Problem
from ._validate import Verdict, validate

__all__ = ["Error", "Graph", "Interrupted", "Plan", "Problem", "Progress", "Verdict", "plan",
           "read", "validate", "write"]
__version__: str = _core.version
