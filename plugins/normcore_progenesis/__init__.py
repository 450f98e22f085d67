"""Progenesis's normalization: the trimmed mean log ratio to an automatically chosen run."""

from normcore_progenesis.fractionated import ProgenesisFractionated
from normcore_progenesis.method import Progenesis

__all__ = ["Progenesis", "ProgenesisFractionated"]
