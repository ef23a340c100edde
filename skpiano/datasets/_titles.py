"""Telling when two titles name one piece."""

import re
import unicodedata
from collections.abc import Sequence

_SYNONYMS = {"opus": "op", "nr": "no", "nos": "no", "number": "no", "in": ""}
_NUMBERING = ("op", "no")  # words whose number must stay with them: Op. 2 No. 3 is not Op. 3 No. 2
_ROMAN = re.compile("[ivx]+")


def _fingerprint(text: str) -> tuple[str, ...]:
    """Reduce a text to a key that ignores case, accents, spacing, punctuation and word order."""
    text = re.sub(r"#\s*(?=[0-9])", " no ", text)
    text = re.sub(r"(?<=[a-z])(Op|No)(?=\W*[0-9])", r" \1", text)  # as in EtudeOp.10
    text = re.sub("[#♯]", " sharp ", text).replace("♭", " flat ")
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = [_SYNONYMS.get(w, w) for w in re.findall(r"[0-9]+|[^\W0-9_]+", plain.casefold())]
    letters, numbers = "", []
    for previous, word in zip(["", *words], words, strict=False):
        if word.isdecimal() or _ROMAN.fullmatch(word):
            label = previous if previous in _NUMBERING else ""
            numbers.append(label + word.lstrip("0"))
        else:
            letters += word
    # Sorting the letters, and not the words, also joins "Csharp" with "C sharp".
    return "".join(sorted(letters)), *sorted(numbers)


def group_titles(composers: Sequence[str], titles: Sequence[str]) -> list[str]:
    """Name each recording ``"composer: title"``, in one spelling for all recordings of a piece."""
    pieces = list(zip(composers, titles, strict=True))
    keys = {piece: tuple(map(_fingerprint, piece)) for piece in pieces}
    names: dict[object, str] = {}
    for piece in sorted(keys):
        names.setdefault(keys[piece], ": ".join(piece))
    return [names[keys[piece]] for piece in pieces]
