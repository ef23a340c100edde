"""Reading and writing delimited text, in the many encodings and dialects that programs save."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

from ._files import PathLike, open_input
from ._limits import MAX_INDEX_BYTES, MAX_LINE_LENGTH, MAX_LINES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python decodes a byte that is not valid UTF-8 to a surrogate character. This maps each of those to
# the letter that the byte stands for in Windows-1252.
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
_LINE_BREAK = re.compile(r"\r\n?|\n")
# An opening quote at the start of a cell, with the text after it. A quote within it is doubled.
_QUOTED = r'(?<![^,;\t| \r\n])"(?:[^"]|"")*+'
_OPEN_CELL = re.compile(rf'(?!#)(?:[^"]*+{_QUOTED}")*+[^"]*+{_QUOTED}')  # a line that ends in one
_REST_OF_CELL = re.compile(r'(?:[^"]|"")*+"(?= *(?:[,;\t|\r\n]|$))')


def decode_text(data: bytes) -> str:
    """Decode text in the encoding that its first bytes show, or else as UTF-8.

    Bytes that are not valid UTF-8 are read as Windows-1252.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    if re.search("[\udc80-\udcff]", text):
        text = text.translate(_STRAYS)
    if "\0" in text:
        raise ValueError("it is not a text table; from a spreadsheet, save as CSV")
    return text.replace("\xa0", " ").replace("\ufeff", "").rstrip("\x1a")


def _split(line: str) -> list[str]:
    """Split a line into cells. Each line gets its own delimiter, as a header's may differ."""
    bare = re.sub(r'"[^"]*"', "", line).strip()
    found = [d for d in "\t;|," if d in bare]
    if not found or (found == [","] and re.fullmatch(r"[\d,]+(\s+[\w#][\w#,]*(?<!,)){2,}", bare)):
        return re.findall(r"^#+ +\S+|\S+", line.replace('"', " ").strip())  # "# onset" is one cell
    # In a line with commas, another delimiter that occurs only once is taken for part of a cell.
    delimiter = "," if "," in found and bare.count(found[0]) == 1 else found[0]
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
    return [cell.strip('"') for cell in cells]


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. One that breaks within a quoted cell is joined up again."""
    start, number = 0, 1
    while start < len(text):
        line = _LINE.match(text, start)
        assert line
        while '"' in line[1] and _OPEN_CELL.fullmatch(text, start, line.end(1)):
            if not (rest := _REST_OF_CELL.match(text, line.end(1), start + MAX_LINE_LENGTH)):
                break
            line = _LINE.match(text, rest.end())
            assert line
        record, n_breaks = _LINE_BREAK.subn(" ", text[start : line.end(1)])
        yield number, record
        start, number = line.end(), number + 1 + n_breaks


def read_rows(file: BinaryIO) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is not blank."""
    for number, line in _records(decode_text(file.read())):
        if number > MAX_LINES:
            raise ValueError(f"it has more lines than the limit of {MAX_LINES:,}")
        if len(line) > MAX_LINE_LENGTH:
            raise ValueError(f"line {number}: it is over {MAX_LINE_LENGTH:,} characters long")
        try:
            cells = _split(line)
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from error
        if any(cells):
            yield number, cells


def column_key(cell: str) -> str:
    """Reduce a column's name to a key that ignores case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


def read_index(path: PathLike, columns: Sequence[str]) -> list[dict[str, str]]:
    """Read the named columns of a table that lists a dataset's files, as a dict for each row."""
    with open_input(path, MAX_INDEX_BYTES) as file:
        text = decode_text(file.read())
        wanted = [column_key(name) for name in columns]
        for delimiter in ",;\t|":
            reader = csv.reader(
                io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
            )
            try:
                rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
            except csv.Error:
                continue
            for i, (_, row) in enumerate(rows):
                header = [column_key(cell) for cell in row]
                if set(wanted) <= set(header):
                    places = {c: header.index(key) for c, key in zip(columns, wanted, strict=True)}
                    body = [(n, cells) for n, cells in rows[i + 1 :] if any(cells) and cells != row]
                    return [_pick(number, cells, places) for number, cells in body]
        raise ValueError(f"no line names the columns {', '.join(columns)}")


def _pick(number: int, cells: list[str], places: dict[str, int]) -> dict[str, str]:
    for name, place in places.items():
        if place >= len(cells) or not cells[place]:
            raise ValueError(f"line {number}: {name} is missing")
    return {name: unicodedata.normalize("NFC", cells[place]) for name, place in places.items()}


def write_rows(file: BinaryIO, rows: Iterable[Sequence[object]], delimiter: str) -> None:
    """Write UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guard(cell: object) -> object:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [guard(cell) for cell in row] for row in rows
    )
    file.write(text.getvalue().encode(errors="replace"))
