"""How many values each run has, in one pass over an experiment."""

import attrs
import numpy as np

from normcore.model.arrays import Integers
from normcore.model.experiment import Experiment, columns_of


@attrs.frozen(eq=False)
class ValueCounts:
    measured: Integers
    """Per run, the number of features measured."""
    shared: Integers
    """Per run, how many of those are measured in another run too."""


def count_values(experiment: Experiment) -> ValueCounts:
    length, allowed = experiment.shape[0], experiment.fit_mask
    once, twice = np.zeros(length, bool), np.zeros(length, bool)
    first_run, measured = np.zeros(length, np.intp), []
    for number, column in enumerate(columns_of(experiment)):
        rows, values = attrs.evolve(column, scale=1).stored()
        present = (values > 0) & allowed[rows]
        measured.append(np.count_nonzero(present))
        new = np.flatnonzero(present > once[rows])
        first_run[new if isinstance(rows, slice) else rows[new]] = number
        twice[rows] |= once[rows] & present
        once[rows] |= present
    alone = np.bincount(first_run[once & ~twice], minlength=len(measured))
    return ValueCounts(np.array(measured), measured - alone)
