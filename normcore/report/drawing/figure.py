"""A finished figure, for the page or on its own."""

from os import PathLike
from pathlib import Path

import attrs

from normcore.errors import InputError
from normcore.report.drawing.marks import Legend
from normcore.report.drawing.panels import WIDTH, Sheet
from normcore.report.drawing.text import escaped, label, short_names, width_of

_LEGEND_LINE, _MOST_IN_A_LEGEND = 18, 32


@attrs.frozen(repr=False)
class Figure:
    """One figure of a report. It displays in a notebook.

    Attributes:
        title: Its heading.
        caption: What it shows, in a sentence or two.
    """

    title: str
    caption: str
    _sheet: Sheet
    _legend: Legend = attrs.Factory(dict)

    def __repr__(self) -> str:
        return f"<Figure: {self.title}>"

    @property
    def svg(self) -> str:
        """The picture as the text of an SVG file."""
        legend, top = _drawn_legend(self._legend)
        height = f"{top + self._sheet.height:.0f}"
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
            f'viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{escaped(self.title)}" '
            'font-family="Arial, Helvetica, sans-serif" font-size="11" '
            'style="max-width:100%;height:auto;background:#fff">'
            f'{legend}<g transform="translate(0 {top})">{self._sheet.body}</g></svg>'
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the picture, which Inkscape, Illustrator and Word can open.

        Args:
            path: A file name that ends in `.svg`.
        """
        if Path(path).suffix.lower() != ".svg":
            raise InputError(f"{path}: A figure is saved as SVG. End the name with .svg.")
        Path(path).expanduser().write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


def standing_alone(figure: Figure, legend: Legend) -> Figure:
    """Give it the page's legend, unless it has its own or draws no runs."""
    has_runs = 'class="mark"' in figure._sheet.body
    return attrs.evolve(figure, legend=figure._legend or (legend if has_runs else {}))


def _drawn_legend(legend: Legend) -> tuple[str, int]:
    names = list(legend)[:_MOST_IN_A_LEGEND]
    parts, x, y = [], 68.0, _LEGEND_LINE // 2
    for name, short in zip(names, short_names(names, 40) if names else [], strict=True):
        if x + width_of([short]) + 12 > WIDTH:
            x, y = 68, y + _LEGEND_LINE
        parts.append(f'<circle cx="{x + 4:.0f}" cy="{y}" r="4" fill="{legend[name]}"/>')
        parts.append(label(x + 12, y, short))
        x += width_of([short]) + 28
    return "".join(parts), (y + _LEGEND_LINE // 2) * bool(names)
