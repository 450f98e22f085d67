"""What each run is compared with."""

from collections.abc import Mapping, Sequence

import attrs

from normcore.errors import listing


@attrs.frozen
class Reference:
    """For each run: which run or runs it is compared with, and why.

    Attributes:
        runs: One run for all, several that make up one sample, or a mapping from each run to
            either. `Reference()` means that there is none.
        why: One sentence for all, or a mapping from each run to its own.
    """

    runs: str | Sequence[str] | Mapping[str, str | Sequence[str]] = ()
    why: str | Mapping[str, str] = ""

    def of(self, run: str) -> tuple[str, ...]:
        """Give the names of the runs that `run` is compared with.

        Args:
            run: A run's name.
        """
        chosen = self.runs.get(run, ()) if isinstance(self.runs, Mapping) else self.runs
        return (chosen,) if isinstance(chosen, str) else tuple(chosen)

    def reason(self, run: str) -> str:
        """Give the reason for a run's reference.

        Args:
            run: A run's name.
        """
        return self.why if isinstance(self.why, str) else self.why.get(run, "")

    def root(self, run: str) -> tuple[str, ...]:
        """Follow references from `run` to those that are their own, such as a central standard.

        Args:
            run: A run's name.
        """
        return self.of(reference_path(self, run)[-1])


def reference_path(reference: Reference, run: str) -> list[str]:
    """Give `run`, its reference, that one's reference, and so on."""
    path = [run]
    while len(step := reference.of(path[-1])) == 1 and step[0] != path[-1]:
        if step[0] in path:
            raise ValueError(f"the references of {listing(path)} form a circle")
        path.append(step[0])
    return path
