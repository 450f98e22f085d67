"""Melanie's reference images."""

from collections.abc import Callable, Sequence

import numpy as np

from normcore import Experiment, Floats, Reference

_TIE = 1e-9


def central_image(
    experiment: Experiment, images: Sequence[str], total: Callable[[Floats], float]
) -> str:
    """Give the image whose total volume is nearest the mean; of a tie, the first in the design."""
    rank = {image: at for at, image in enumerate(experiment.source.design_order)}
    ordered = sorted(images, key=lambda image: rank.get(image, 0))
    totals = np.array(experiment.select(ordered).map_runs(total))
    distances = np.where(totals > 0, np.abs(totals - totals.mean()), np.inf)
    return ordered[int(np.argmax(distances <= distances.min() + _TIE * totals.mean()))]


def choose_reference(experiment: Experiment, total: Callable[[Floats], float]) -> Reference:
    """In DIGE, each sample gets its gel's standard, and the standards get the central one."""
    standards = experiment.gel_standards()
    images = list(dict.fromkeys(standards.values())) or experiment.run_names
    central = central_image(experiment, images, total)
    why = f"the {'standard' if standards else 'image'} whose total volume is nearest the mean"
    if not standards:
        return Reference(central, why)
    return Reference(
        {image: central if image == own else own for image, own in standards.items()},
        {
            image: why if image == own else "the internal standard of its gel"
            for image, own in standards.items()
        },
    )
