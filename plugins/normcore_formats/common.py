"""What several programs' declarations share."""

REPORTER = r"1[123]\d[NC]?D?"
CHANNEL = rf"(?P<channel>{REPORTER})"

NORMALIZED_BY_DEFAULT = (
    "is already normalized unless that was switched off, which the table does not show."
)


def lists_several(cell: str) -> bool:
    return ";" in cell


def is_false(cell: str) -> bool:
    return cell.casefold() == "false"
