"""Text in a CSV file that a spreadsheet must not take for a formula."""

import re

_NUMBER = re.compile(r"[-+][0-9.]+([eE][-+]?[0-9]+)?")


def as_text(cell: str) -> str:
    """With the apostrophe by which spreadsheets mark text, if it would otherwise be computed."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
