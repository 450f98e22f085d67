"""What a method says that it was checked against, and the sentences that are made of it."""

import attrs


@attrs.frozen
class CheckedAgainst:
    """The real output that a method was compared with, and how closely it agreed.

    Attributes:
        output: Completes "It was checked against ...", and names the program and its version.
        agreement: The measured result, as in "all factors within 1e-15".
        variant: The variant that was compared, if the method has them.
    """

    output: str
    agreement: str
    variant: str = attrs.field(default="", kw_only=True)


def claim(checked: CheckedAgainst | None) -> str:
    if checked is None:
        return "It has not been checked against any program's output."
    subject = f"'variant: {checked.variant}'" if checked.variant else "It"
    return f"{subject} was checked against {checked.output}: {checked.agreement}."


def claim_for_variant(checked: CheckedAgainst | None, variant: str) -> str:
    """Give what a run's summary says of a stage."""
    follows = "This follows the vendor's description. " if variant == "documented" else ""
    return follows + claim(checked)
