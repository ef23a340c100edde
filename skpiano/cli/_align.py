"""``skpiano align``."""

from argparse import Namespace
from pathlib import Path

from ..alignment import Alignment, align
from ..containers import Sheet
from ..io import NOTES_SUFFIXES, atomic_write, check_write_options, write_notes
from ..persistence import load
from ._outputs import check_outputs


def _write_plot(path: Path, alignment: Alignment) -> None:
    from matplotlib.figure import Figure

    # The width in inches grows by one for every 15 seconds of music, up to a limit.
    figure = Figure(figsize=(min(10 + alignment.notes.end / 15, 60), 7), layout="constrained")
    alignment.plot(figure.subplots(3, sharex=True, height_ratios=[3, 2, 1.5]))
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=110)


def _print_report(alignment: Alignment) -> None:
    bars = alignment.report()
    flawed = bars[(bars["missed"] != "") | (bars["added"] != "")]
    for row in flawed.itertuples():
        where = (
            f"Bar {row.bar} at {row.time // 60:.0f}:{row.time % 60:04.1f}" if row.bar else "In all"
        )
        what = (
            f"{verb} {names}"
            for verb, names in (("missed", row.missed), ("added", row.added))
            if names
        )
        print(f"{where}: {'; '.join(what)}")
    if isinstance(alignment.sheet, Sheet):
        print(f"{len(bars) - len(flawed)} of {len(bars)} bars were played as written.")


def run(args: Namespace) -> int:
    output = args.output or args.audio.with_name(f"{args.audio.stem}.aligned.mid")
    outputs = [output, output.with_suffix(".png")][: 1 + args.plot]
    check_write_options(output, pedal=args.pedal)
    check_outputs(outputs, [args.audio, args.sheet])
    may_replace = args.overwrite or args.output is not None
    if not may_replace and (there := [path for path in outputs if path.exists()]):
        raise ValueError(f"{there[0]} exists. Pass --overwrite to replace it.")
    part = args.part and [int(name) if name.isdecimal() else name for name in args.part]
    found = align(
        args.audio,
        args.sheet,
        part="all" if part == ["all"] else part,
        transcriber=args.model and load(args.model),
    )
    # Labels that were only mended, or that came from a performance's own notes, stay real labels.
    is_heard = isinstance(found.sheet, Sheet) and args.audio.suffix.lower() not in NOTES_SUFFIXES
    write_notes(found.notes, output, estimate=is_heard, replace=may_replace, pedal=args.pedal)
    if args.plot:
        _write_plot(outputs[1], found)
    if args.report:
        _print_report(found)
    if shift := found.transposition:
        direction = "higher" if shift > 0 else "lower"
        print(f"It is played {abs(shift)} semitone(s) {direction} than written.")
    counts = f"{len(found.notes)} notes, {len(found.missing)} missing, {len(found.extra)} extra"
    print(f"Wrote {output}: {counts}, agreement {found.agreement:.2f}.")
    return 0
