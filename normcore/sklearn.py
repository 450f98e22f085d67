"""`freeze` and `frozen` as a scikit-learn transformer. It needs the `sklearn` extra."""

import warnings
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import normcore
from normcore.engine.registry import load_method
from normcore.errors import InputError, NormcoreWarning
from normcore.model.arrays import Floats, Integers

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data
except ImportError as error:
    raise ImportError(
        "normcore.sklearn needs the 'sklearn' extra. In the normcore folder: "
        "pip install '.[sklearn]'"
    ) from error

__all__ = ["FrozenNormalizer"]


class FrozenNormalizer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Levels each sample by itself onto a profile of the training samples.

    Samples are rows. NaN means not measured, and so does 0 on the linear scale; both stay as they
    are. A test sample never informs the profile, nor another sample's result.

    Args:
        scale: "linear" or "log2": the scale of the values that go in and come out.

    Attributes:
        profile_: The `normcore.FrozenProfile` of the training samples.
    """

    def __init__(self, scale: Literal["linear", "log2"] = "linear") -> None:
        self.scale = scale

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = self.scale == "linear"
        return tags

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the profile.

        Args:
            X: Samples by features.
            y: Not used: labels never inform the normalization.
        """
        linear = self._linear(self._checked(X, reset=True))
        if not (is_measured := (linear > 0).any(axis=1)).any():
            raise ValueError("Nothing is measured in any sample.")
        try:
            self.profile_ = normcore.freeze(self._experiment(linear, np.flatnonzero(is_measured)))
        except InputError as error:
            raise ValueError(str(error)) from error
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Give the levelled samples.

        Args:
            X: Samples by the same features as in training.
        """
        check_is_fitted(self)
        values = self._checked(X, reset=False)
        linear, factors = self._linear(values), np.ones((len(values), 1))
        is_stored = np.isin(self._ids(), self.profile_.features["feature"])
        is_linked = (linear[:, is_stored] > 0).any(axis=1)
        doubts = [
            f"Row {row} shares no feature with the training samples, and is not levelled."
            for row in np.flatnonzero(~is_linked)
        ]
        if is_linked.any():
            method, new = load_method("frozen"), self._experiment(linear, np.flatnonzero(is_linked))
            options = method.options_class(profile=self.profile_)
            found = method.call(
                "compute_factors",
                normcore.Factors,
                experiment=new,
                reference=normcore.Reference(),
                options=options,
            )
            factors[is_linked, 0] = found.values
            doubts += found.warnings
        for text in doubts:
            warnings.warn(text, NormcoreWarning, stacklevel=2)
        return values * factors if self.scale == "linear" else values + np.log2(factors)

    def _checked(self, X: ArrayLike, *, reset: bool) -> Floats:
        if self.scale not in ("linear", "log2"):
            raise ValueError(f"scale is {self.scale!r}. It must be 'linear' or 'log2'.")
        values = validate_data(self, X, reset=reset, dtype=float, ensure_all_finite="allow-nan")
        if self.scale == "linear":
            check_non_negative(np.nan_to_num(values), "FrozenNormalizer (for logs, scale='log2')")
        return np.asarray(values)

    def _linear(self, values: Floats) -> Floats:
        if self.scale == "log2" and (values > 1000).any():
            raise ValueError("These values are too large to be logarithms. Give scale='linear'.")
        return values if self.scale == "linear" else np.exp2(values)

    def _ids(self) -> list[str]:
        return list(map(str, self.get_feature_names_out()))

    def _experiment(self, linear: Floats, rows: Integers) -> normcore.Experiment:
        return normcore.Experiment.from_matrix(
            linear[rows].T,
            runs=[f"row {row}" for row in rows],
            features=pd.DataFrame({"feature": self._ids()}),
        )
