"""FlashLFQ's normalization: each sample's median peptide ratio to a reference sample becomes 1."""

from normcore_flashlfq.method import FlashLFQ

__all__ = ["FlashLFQ"]
