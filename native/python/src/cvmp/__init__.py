"""Bayesian maps of magnitude and phase activation in complex-valued fMRI.

    result = cvmp.fit(y, regressor=x, tr=1.0)
    result["task"].magnitude.prob, result["task"].phase.effect
"""
from ._bids import Outcome, bids
from ._fit import fit
from ._group import GroupResult, group
from ._result import ContrastMaps, FitWarning, PartMaps, Result, RunMaps
from ._version import __version__

__all__ = ["ContrastMaps", "FitWarning", "GroupResult", "Outcome", "PartMaps", "Result", "RunMaps", "__version__",
           "bids", "fit", "group"]
