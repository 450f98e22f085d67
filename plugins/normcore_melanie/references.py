"""Melanie's reference images."""

from collections.abc import Callable, Sequence

import numpy as np

from normcore import Experiment, Floats, InputError, Reference

_TIE = 1e-9


def gel_standards(experiment: Experiment) -> dict[str, str]:
    """Give each image's internal standard; nothing unless the design has gels and standards."""
    runs = experiment.runs
    if "gel" not in runs or "standard" not in runs or not runs["standard"].any():
        return {}
    marked = set(runs.loc[runs["standard"], "run"])
    standards: dict[str, str] = {}
    for gel, images in experiment.groups("gel").items():
        own = [image for image in images if image in marked]
        if len(own) != 1:
            raise InputError(
                f"The gel {gel!r} has {len(own)} internal standards among {', '.join(images)}. "
                "Mark exactly one per gel as 'standard', and keep each gel in one 'within' group."
            )
        standards |= dict.fromkeys(images, own[0])
    return standards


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
    standards = gel_standards(experiment)
    central = central_image(
        experiment, list(dict.fromkeys(standards.values())) or experiment.run_names, total
    )
    kind = "standard" if standards else "image"
    return with_standards(
        experiment, Reference(central, f"the {kind} whose total volume is nearest the mean")
    )


def with_standards(experiment: Experiment, reference: Reference) -> Reference:
    """In DIGE, make one reference for all the central standard, and give samples their gel's."""
    standards = gel_standards(experiment)
    if not standards or not isinstance(central := reference.runs, str):
        return reference
    if standards[central] != central:
        raise InputError(
            f"In DIGE the reference is a standard. Name {standards[central]!r}, not {central!r}."
        )
    return Reference(
        {image: central if image == own else own for image, own in standards.items()},
        {
            image: reference.reason(image) if image == own else "the internal standard of its gel"
            for image, own in standards.items()
        },
    )
