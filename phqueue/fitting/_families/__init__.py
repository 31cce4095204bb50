"""Search spaces: unconstrained parameters that map onto valid phase-type laws."""

from phqueue.fitting._families._base import Family, Mixture, Point
from phqueue.fitting._families._chain import Acyclic, Coxian
from phqueue.fitting._families._general import General
from phqueue.fitting._families._hyper_erlang import HyperErlang

__all__ = ["Acyclic", "Coxian", "Family", "General", "HyperErlang", "Mixture", "Point"]
