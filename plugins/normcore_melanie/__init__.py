"""Melanie's normalizations for 2D gels, with or without a DIGE internal standard."""

from normcore_melanie.methods import NoNormalization, Ratiometric, Spike, TotalVolume

__all__ = ["NoNormalization", "Ratiometric", "Spike", "TotalVolume"]
