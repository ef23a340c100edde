"""Reading LilyPond sources, by letting the program lilypond list their notes.

Its MIDI files would not do, as they hold neither upbeats nor spelling. A LilyPond file can run any
code, so this serves the recipe alone and not `Sheet.read`.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..containers import Sheet
from ..io import make_sheet, spell

_FILES_AT_ONCE = 25  # the program takes longer to start than to read a file
_ORNAMENTS = {"trill", "prall", "mordent", "turn", "prallprall", "prallmordent", "upprall"}
# Runs each score that has a \midi block, engraves nothing, and writes a line for each event.
_LISTENER = r"""
#(define listing (open-output-file (format #f "~a.events" (ly:parser-output-name))))
#(define (tell context . fields)
   (format listing "~a ~{~a ~}\n"
     (* 4.0 (ly:moment-main (ly:context-current-moment context))) fields)
   (force-output listing))
#(define (name-of mark)
   (or (ly:prob-property mark 'articulation-type #f)
       (ly:prob-property mark 'name #f)
       (car (ly:prob-property mark 'class))))
#(define (voice-listener context)
   (define (mark event) (tell context 'mark (object-address context) (name-of event)))
   (make-performer (listeners
     ((note-event _ event)
      (let ((pitch (ly:event-property event 'pitch)))
        (if (ly:pitch? pitch)
          (tell context 'note (object-address context)
            (object-address (ly:context-find context 'Staff))
            (if (zero? (ly:moment-grace (ly:context-current-moment context)))
              (* 4.0 (ly:moment-main (ly:event-property event 'length))) 0)
            (+ 60 (ly:pitch-semitones pitch)) (ly:pitch-notename pitch)
            (round (* 2 (ly:pitch-alteration pitch)))
            (string-join (map (lambda (a) (format #f "~a" (name-of a)))
                              (ly:event-property event 'articulations)))))))
     ((tie-event _ event) (mark event))
     ((arpeggio-event _ event) (mark event))
     ((articulation-event _ event) (mark event)))))
#(define (score-listener context)
   (define (get name) (ly:context-property context name))
   (make-performer
     (listeners ((key-change-event _ event)
       (tell context 'key (* 2 (apply + (map cdr (ly:event-property event 'pitch-alist)))))))
     ((stop-translation-timestep _)
      (tell context 'step (* 4.0 (ly:moment-main (get 'measurePosition)))
        (car (get 'timeSignatureFraction)) (cdr (get 'timeSignatureFraction))
        (* 4.0 (ly:moment-main (get 'tempoWholesPerMinute)))))))
\midi {
  \context { \Voice \consists #voice-listener }
  \context { \Score \consists #score-listener tempoWholesPerMinute = #(ly:make-moment 1/4) }
}
#(define (list-score score)
   (for-each (lambda (output)
     (when (eq? 'midi (ly:output-def-lookup output 'output-def-kind))
       (format listing "score\n")
       (ly:run-translator (ly:score-music score) output)))
     (ly:score-output-defs score)))
#(define toplevel-score-handler list-score)
#(define (book-score-handler book score) (list-score score))
#(define bookpart-score-handler book-score-handler)
#(define (toplevel-book-handler . _) #f)
#(define default-toplevel-book-handler toplevel-book-handler)
"""


def _read_notes(events: list[list[str]], bar_onsets: np.ndarray) -> list[tuple]:
    marks: dict[tuple[str, str], set[str]] = {}
    for time, _, voice, name in (event for event in events if event[1] == "mark"):
        marks.setdefault((time, voice), set()).add(name)
    heads = [event for event in events if event[1] == "note"]
    staves = sorted(
        {head[3] for head in heads},
        key=lambda staff: -np.mean([int(head[5]) for head in heads if head[3] == staff]),
    )
    voices: dict[str, int] = {}
    rows, tied = [], {}  # type: ignore[var-annotated]
    for time, _, voice, staff, value, pitch, step, alter, *own in heads:
        names, onset = {*own, *marks.get((time, voice), ())}, float(time)
        row = tied.pop((pitch, round(onset, 4)), None)
        if row is None:
            bar = max(np.searchsorted(bar_onsets, onset + 1e-6) - 1, 0)
            row = [onset, 0.0, int(pitch), spell("CDEFGAB"[int(step)], int(alter)), bar, 0]
            row += [staves.index(staff) + 1, voices.setdefault(voice, len(voices) + 1)]
            row += ["staccato" in names, "accent" in names, "arpeggio-event" in names]
            rows.append(row := [*row, not names.isdisjoint(_ORNAMENTS)])
        row[1] += float(value)
        if names & {"tie-event", "TieEvent"}:
            tied[pitch, round(row[0] + row[1], 4)] = row
    return list(map(tuple, rows))


def _read_score(listing: str, title: str) -> Sheet:
    events = [line.split() for line in listing.splitlines()]
    steps = np.array([[event[0], *event[2:]] for event in events if event[1] == "step"], float)
    keys = [(float(event[0]), int(event[2])) for event in events if event[1] == "key"]
    time, in_bar = steps[:, :2].T
    is_first = ((in_bar == 0) | (time == 0)) & (np.diff(time, append=time[-1]) > 0)
    edges = np.append(time[is_first], time[-1])
    bars = [
        (start, end - start, str(i), *metre, [0, *(k for t, k in keys if t <= start)][-1])
        for i, (start, end, metre) in enumerate(
            zip(edges, edges[1:], steps[is_first, 2:4].astype(int), strict=False)
        )
    ]
    tempo = steps[:, 4]  # the listener's own default is 1
    tempi = steps[(np.diff(tempo, prepend=1) != 0) & (tempo > 1)][:, [0, 4]]
    return make_sheet(_read_notes(events, edges[:-1]), bars, range(len(bars)), tempi, [], title)


def read_lilypond(folder: Path) -> Iterator[Sheet]:
    """Yield the scores below a folder, each with the path of its file as its title.

    A file that lilypond cannot run, or that asks for no MIDI, is passed over.
    """
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(folder, Path(scratch, "sources")))
        (listener := Path(scratch, "listener.ly")).write_text(_LISTENER)
        sources = sorted(path for path in copy.rglob("*") if path.suffix in (".ly", ".ily"))
        subprocess.run(["convert-ly", "--edit", *sources], capture_output=True, check=False)
        # Files in different folders can share a name, so each is included by one with a number.
        pieces = [path for path in sources if path.suffix == ".ly"]
        for i, path in enumerate(pieces):
            Path(scratch, f"{i}.ly").write_text(f'\\include "{listener}"\n\\include "{path}"\n')
        for start in range(0, len(pieces), _FILES_AT_ONCE):
            some = range(len(pieces))[start : start + _FILES_AT_ONCE]
            command = ["lilypond", "--silent", *(f"{i}.ly" for i in some)]
            subprocess.run(command, cwd=scratch, capture_output=True, check=False)
        for i, path in enumerate(pieces):
            listing = Path(scratch, f"{i}.events")
            for score in listing.read_text().split("score\n") if listing.exists() else ():
                if " note " in score:
                    yield _read_score(score, str(path.relative_to(copy)))
