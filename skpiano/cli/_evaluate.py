"""``skpiano evaluate``."""

from argparse import Namespace
from functools import partial

from .._utils import progress
from ..containers import Notes
from ..io import AUDIO_SUFFIXES, MIDI_SUFFIXES
from ..metrics import format_report
from ._messages import describe, report, say
from ._outputs import check_outputs
from ._pairing import find_sheets, pair_notes
from ._score_table import Scored, extra_rows, score, write_scores


def run(args: Namespace) -> int:
    sheets = find_sheets(args.truth)
    pairs = pair_notes(args.truth, args.estimates, sheets)
    if args.output:
        if args.output.suffix.lower() in {*AUDIO_SUFFIXES, *MIDI_SUFFIXES}:
            raise ValueError(f"{args.output} is named as audio or MIDI. Try scores.csv.")
        check_outputs([args.output], [path for pair in pairs.values() for path in pair if path])
    read = partial(Notes.read, pedal=not args.no_pedal)
    aligned = {}
    if wanted := [(truth, sheets[truth]) for truth, _ in pairs.values() if truth in sheets]:
        from ..datasets import read_pieces  # imports scikit-learn

        aligned = read_pieces(wanted, args.truth, not args.no_pedal, None)
        pairs = {
            name: pair for name, pair in pairs.items() if pair[0] not in sheets.keys() - aligned
        }
    scored, failed = {}, False
    for name, (truth, estimate) in progress(pairs.items(), "files"):
        try:
            scored[name] = Scored(
                truth, aligned[truth] if truth in sheets else read(truth), Notes()
            )
            if estimate is None:
                report("warning", f"{name} has no estimate, and scores 0.")
            else:
                scored[name] = scored[name]._replace(found=read(estimate))
        except (OSError, ValueError) as error:
            # A text file that has no estimate and cannot be read may well hold no notes at all, as
            # a README does. That is not an error.
            if estimate is None and truth.suffix.lower() not in MIDI_SUFFIXES:
                report("warning", f"{describe(error)} It has no estimate, and is passed over.")
            else:
                outcome = "It scores 0." if name in scored else "It is left out."
                report("error", f"{describe(error)} {outcome}")
                failed = True
    if not scored:
        return 1
    recordings = list(scored.values())
    extras = extra_rows(recordings)
    say(f"Mean over {len(scored)} recording(s):")
    say(format_report(score(recordings, extras)))
    if args.output:
        write_scores(args.output, scored, extras)
    return int(failed)
