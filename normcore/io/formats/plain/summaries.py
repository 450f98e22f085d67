"""Finding columns that are computed from other columns: totals, means, medians and the like."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import comb

import numpy as np

from normcore import stats
from normcore.io.formats.plain.headings import STATISTIC_WORD, Pattern, has_word, words
from normcore.io.formats.plain.traits import Traits
from normcore.model.arrays import Floats, Integers

_PROBED_ROWS, _FEWEST_ROWS = 24, 5
_LARGEST_SUBGROUP = 12
_MOST_SUMMARIES_AT_AN_END = 6
_MOST_SUSPECTS = 48
_SUBGROUPS_UP_TO_COLUMNS = 400
# In log2: what rounding to three digits can do.
_ROUNDING = 0.02
# A run is never this much closer to the mean of other runs than to the nearest one of them.
_TIMES_CLOSER = 20
_MOST_COMBINATIONS = 400
# Positions among the statistics.
_CENTRES, _SCATTERS, _RANKS = range(3), range(3, 6), range(6, 10)


def find_summaries(traits: Traits, runs: Integers) -> list[int]:
    """Give those of `runs` that are in proportion to a statistic of some of the others."""
    fullest = np.argsort(-traits.is_filled[:, runs].sum(axis=1), kind="stable")[:_PROBED_ROWS]
    if len(runs) < 3 or len(fullest) < _FEWEST_ROWS:
        return []
    names = [traits.names[at] for at in runs]
    pattern = Pattern(names)
    if not (suspects := _suspects(names, pattern)):
        return []
    odd = [at for at, name in enumerate(names) if _is_odd(name, pattern)]
    logs = traits.comparable(runs)[fullest]
    sets = list(_column_sets(names, odd))
    statistics = _statistics(logs, sets)
    misfits = {at: _misfit(statistics, logs[:, at]) for at in suspects}
    found: list[int] = []
    for kinds in (_CENTRES, _RANKS, _SCATTERS):  # A run is the scatter of a total and the rest.
        for suspect, misfit in misfits.items():
            for number, kind in np.argwhere(misfit <= _ROUNDING):
                parts = sets[number]
                if kind not in kinds or {suspect, *found} & set(parts) or suspect in found:
                    continue
                if kind in _RANKS and not _equals(statistics[number, kind], logs[:, suspect]):
                    continue
                to_parts = _misfit(logs[:, parts].T, logs[:, suspect])
                # A median or an extreme may be one and the same run in every row.
                distance = to_parts.max() if kind in _RANKS and suspect in odd else to_parts.min()
                is_close = distance > _TIMES_CLOSER * misfit[number, kind] + 1e-3
                if is_close and _has_noise(logs[:, parts]):
                    found.append(suspect)
    for suspect in (at for at in suspects if at in odd and not traits.is_small_count[runs[at]]):
        totals = statistics[[suspect not in parts for parts in sets], _CENTRES.start]
        if suspect not in found and _is_total_per_count(totals, logs[:, suspect]):
            found.append(suspect)
    return [int(runs[at]) for at in found]


def is_copy(traits: Traits, column: int, runs: Sequence[int]) -> bool:
    is_equal = traits.values[:, runs] == traits.values[:, [column]]
    return bool(is_equal.sum(axis=0).max(initial=0) >= 0.8 * traits.count[column])


def _is_odd(name: str, pattern: Pattern) -> bool:
    return has_word(name, STATISTIC_WORD) or not pattern.fits(name)


def _suspects(names: Sequence[str], pattern: Pattern) -> list[int]:
    """Give the columns worth testing, those with the least run-like name and place first."""

    def innocence(at: int) -> tuple[bool, bool, bool, int]:
        name, from_an_end = names[at], min(2 * at + 1, 2 * (len(names) - 1 - at))
        is_statistic = has_word(name, STATISTIC_WORD)
        return not is_statistic, pattern.fits(name), pattern.is_similar(name), from_an_end

    ranked = sorted(range(len(names)), key=innocence)
    if len(names) > _MOST_SUSPECTS:
        ranked = [at for at in ranked if _is_odd(names[at], pattern)]
    return ranked[:_MOST_SUSPECTS]


def _column_sets(names: Sequence[str], odd: Sequence[int]) -> Iterator[Sequence[int]]:
    """Yield the sets that people summarize: all the runs, neighbours, and those named alike."""
    every = range(len(names))
    if len(names) - len(odd) > 1:
        yield sorted(set(every) - set(odd))
    if len(names) > _SUBGROUPS_UP_TO_COLUMNS:
        return
    ends = range(_MOST_SUMMARIES_AT_AN_END + 1)
    for first, last in product(ends, ends):
        if len(names) - last - first > 1:
            yield every[first : len(names) - last]
    for count in range(1, min(len(odd), len(names) - 2, 4) + 1):
        if comb(len(odd), count) <= _MOST_COMBINATIONS:
            yield from (sorted(set(every) - set(few)) for few in combinations(odd, count))
    for size in range(2, min(_LARGEST_SUBGROUP, len(names) - 1) + 1):
        yield from (every[first : first + size] for first in range(len(names) - size + 1))
    sharing: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        for word in set() if has_word(name, STATISTIC_WORD) else set(words(name)):
            sharing.setdefault(word, []).append(at)
    yield from (columns for _, columns in sorted(sharing.items()) if len(columns) > 1)


def _statistics(logs: Floats, sets: Sequence[Sequence[int]]) -> Floats:
    """Give the log2 of each statistic of each set in each row: sets by statistics by rows."""
    statistics = np.empty((len(sets), _RANKS.stop, len(logs)))
    by_size: dict[int, list[int]] = {}
    for number, columns in enumerate(sets):
        by_size.setdefault(len(columns), []).append(number)
    for size, numbers in by_size.items():
        members = np.array([sets[number] for number in numbers])
        values = np.exp2(np.clip(logs[:, members], -400, 400)).transpose(1, 0, 2).reshape(-1, size)
        mean = stats.row_means(values)
        count = np.maximum(np.count_nonzero(values > 0, axis=1), 1)
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
        found = (
            np.nansum(values, axis=1),
            mean,
            np.exp2(stats.row_means(np.log2(values))),
            np.sqrt(squares / count),
            np.sqrt(squares / np.maximum(count - 1, 1)),
            np.sqrt(squares / np.maximum(count - 1, 1) / count),
            stats.row_medians(values),
            np.exp2(stats.row_medians(np.log2(values))),
            np.fmax.reduce(values, axis=1),
            np.fmin.reduce(values, axis=1),
        )
        statistics[numbers] = np.stack([one.reshape(len(numbers), -1) for one in found], axis=1)
    return np.log2(np.where(statistics > 0, statistics, np.nan))


def _misfit(candidates: Floats, logs: Floats) -> Floats:
    """Give how far each candidate is from being in proportion to a column, in log2."""
    differences = candidates - logs
    misfit = np.fmax.reduce(differences, axis=-1) - np.fmin.reduce(differences, axis=-1)
    return np.where((~np.isnan(differences)).sum(axis=-1) >= _FEWEST_ROWS, misfit, np.inf)


def _is_total_per_count(totals: Floats, logs: Floats) -> bool:
    """Tell whether a column is one of these totals divided by whole numbers, as iBAQ is."""
    is_filled = ~np.isnan(logs)
    divisors = np.exp2(totals - logs)[:, is_filled]
    is_whole = (np.abs(divisors - divisors.round()) < _ROUNDING) & (divisors > 0.5)
    matching = divisors[is_whole.all(axis=1)].round()
    return any(len(np.unique(one)) >= _FEWEST_ROWS for one in matching)


def _equals(statistic: Floats, logs: Floats) -> bool:
    return bool(np.fmax.reduce(np.abs(statistic - logs)) <= _ROUNDING)


def _has_noise(logs: Floats) -> bool:
    """Tell real runs from exact multiples of each other, which are all each other's summaries."""
    ranges = stats.measured(np.fmax.reduce(logs, axis=1) - np.fmin.reduce(logs, axis=1))
    return 2 * int(np.count_nonzero(np.diff(np.sort(ranges)) > 1e-3)) >= len(ranges) - 1
