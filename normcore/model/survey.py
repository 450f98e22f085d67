"""One pass over an experiment that gives the counts behind summaries and checks."""

import attrs
import numpy as np

from normcore.model.arrays import Integers
from normcore.model.experiment import Experiment, columns_of


@attrs.frozen(eq=False)
class Survey:
    measured: Integers
    """Per run, the number of features measured."""
    shared: Integers
    """Per run, how many of those are measured in another run too."""
    largest: float


def survey(experiment: Experiment) -> Survey:
    length, runs = experiment.shape
    allowed = experiment.fit_mask
    once, twice = np.zeros(length, bool), np.zeros(length, bool)
    first_run = np.zeros(length, np.intp)
    measured, largest = np.zeros(runs, int), 0.0
    for number, column in enumerate(columns_of(experiment)):
        rows, values = column.stored()
        present = (values > 0) & allowed[rows]
        measured[number] = np.count_nonzero(present)
        largest = max(largest, np.fmax.reduce(values, initial=0))
        new = np.flatnonzero(present & ~once[rows])
        first_run[new if isinstance(rows, slice) else rows[new]] = number
        twice[rows] |= once[rows] & present
        once[rows] |= present
    alone = np.bincount(first_run[once & ~twice], minlength=runs)
    return Survey(measured, measured - alone, float(largest))
