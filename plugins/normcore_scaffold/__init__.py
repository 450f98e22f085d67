"""Scaffold Q+'s intensity-based normalization, and the purity correction that precedes it."""

from normcore_scaffold.method import Scaffold
from normcore_scaffold.purity import PurityCorrection

__all__ = ["PurityCorrection", "Scaffold"]
