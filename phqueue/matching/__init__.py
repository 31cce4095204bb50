"""Phase-type laws built exactly from moments, with no search for a fit."""

from phqueue.matching._erlang_coxian import erlang_coxian
from phqueue.matching._generalized import generalized_hyper_erlang
from phqueue.matching._minimal import minimal_acyclic
from phqueue.matching._mixed_erlang import mixed_erlang

__all__ = ["erlang_coxian", "generalized_hyper_erlang", "minimal_acyclic", "mixed_erlang"]
