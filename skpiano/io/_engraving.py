"""Pages of music, engraved by verovio."""

import io
import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO

from ..containers import Sheet
from ._musicxml_writing import to_musicxml

_WIDTH, _HEIGHT = 2100, 2970  # A4, in tenths of a millimetre
_SCALE = 0.9  # of the music, where 1 gives staves that are 7.2 mm high
_POINTS = 72 / 254  # in a tenth of a millimetre
_PAGES_IN_NOTEBOOK = 3
_OPTIONS: dict[str, Any] = {
    "font": "Leipzig",
    "footer": "none",
    "smuflTextFont": "none",
    "spacingLinear": 0.3,
    "svgFormatRaw": True,
    "svgViewBox": True,
}
_GLYPHS = re.compile(r'<tspan font-family="Leipzig" font-size="(\d+)px">([^<]*)</tspan>')
_DOT = "\uecb7"
_LIBRARIES = {".svg": ("verovio",), ".pdf": ("verovio", "vl_convert", "pypdf")}


def check_engraver(suffix: str) -> None:
    if not all(map(find_spec, _LIBRARIES.get(suffix, ()))):
        raise ImportError(f"To write {suffix} files, install skpiano with its 'notation' extra.")


def _without_music_font(page: str, glyphs: Path) -> str:
    """Draw the note of each tempo mark as a shape, as few programs load the fonts in SVG."""

    def draw(mark: re.Match[str]) -> str:
        (x, y), drawn = map(int, mark.group(1, 2)), ""
        for size, letters in _GLYPHS.findall(mark[3]):
            for letter in letters.replace(" ", ""):
                shape = re.sub(r' id="\w+"', "", (glyphs / f"{ord(letter):04X}.xml").read_text())
                drawn += f'<g transform="translate({x}, {y}) scale({int(size) / 1000})">{shape}</g>'
                x += int(size) * (2 if letter == _DOT else 4) // 10
        return f'{drawn}<text x="{x}" y="{y}" font-size="1px">{_GLYPHS.sub("", mark[3])}</text>'

    page = re.sub(r'(?<=class="tempo">)<text x="(\d+)" y="(\d+)"[^>]*>(.*?)</text>', draw, page)
    return re.sub(r'<title class="labelAttr">[^<]*</title>', "", page)


def _pages(sheet: Sheet, most: int | None = None, **options: Any) -> list[str]:
    verovio = import_module("verovio")
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(data := Path(str(verovio.__file__)).with_name("data")))
    sizes = {"pageWidth": round(_WIDTH / _SCALE), "pageHeight": round(_HEIGHT / _SCALE)}
    margins = {f"pageMargin{side}": 150 for side in ("Left", "Right", "Top", "Bottom")}
    toolkit.setOptions({**_OPTIONS, **sizes, **margins, **options})
    if not toolkit.loadData(to_musicxml(sheet)):
        raise ValueError("verovio cannot engrave this sheet. Write it as MusicXML instead.")
    pages = (toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())[:most])
    return [_without_music_font(page, data / _OPTIONS["font"]) for page in pages]


def _placed(page: str, width: float, height: float, top: float = 0) -> str:
    place = f'<svg y="{top:g}" width="{width:g}" height="{height:g}" '
    return re.sub(r"^.*?<svg ", place, page, count=1, flags=re.DOTALL)


def write_svg(sheet: Sheet, file: BinaryIO) -> None:
    """Write all pages into one picture, each below the one before."""
    pages = [_placed(page, _WIDTH, _HEIGHT, i * _HEIGHT) for i, page in enumerate(_pages(sheet))]
    height = len(pages) * _HEIGHT
    size = f'width="{_WIDTH / 10:g}mm" height="{height / 10:g}mm" viewBox="0 0 {_WIDTH} {height}"'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    file.write(
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{paper}{"".join(pages)}</svg>\n'.encode()
    )


def write_pdf(sheet: Sheet, file: BinaryIO) -> None:
    converter, document = import_module("vl_convert"), import_module("pypdf").PdfWriter()
    for page in _pages(sheet):
        sized = _placed(page, _WIDTH * _POINTS, _HEIGHT * _POINTS)
        document.append(io.BytesIO(converter.svg_to_pdf(sized)))
    document.write(file)


def first_pages(sheet: Sheet) -> str | None:
    """Make HTML of the first pages, or give None if verovio is not installed."""
    if not find_spec("verovio"):
        return None
    pages = _pages(sheet, _PAGES_IN_NOTEBOOK + 1, adjustPageHeight=True)
    more = "<p>Write the sheet to a file to see the rest.</p>" * (len(pages) > _PAGES_IN_NOTEBOOK)
    shown = "".join(page[page.index("<svg") :] for page in pages[:_PAGES_IN_NOTEBOOK])
    return f'<div style="background: white; max-width: 50em">{shown}</div>{more}'
