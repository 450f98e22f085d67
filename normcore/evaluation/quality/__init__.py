"""Run quality: naming the failed, noisy or swapped run that normalization would hide."""
