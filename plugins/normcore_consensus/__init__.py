"""`consensus`: find the features that do not change, and level the runs on those."""

from normcore_consensus.method import Consensus

__all__ = ["Consensus"]
