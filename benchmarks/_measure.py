"""Clocks, peak memory and tables."""

import argparse
import multiprocessing
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from skpiano import MissingKeysWarning, Notes
from skpiano.metrics import note_f1_score, pedal_f1_score, transcription_report, velocity_f1_score

warnings.simplefilter("ignore", MissingKeysWarning)

SCORES = ["Onset F", "At 100 ms", "With offset", "Frame F"]
EXPRESSION = ["Velocity", "Key release", "Pedal"]
LEAD_IN = 0.1  # seconds


def scores(true, found):
    return [row["f1"] for row in transcription_report(true, found, output_dict=True).values()]


def expression_scores(true, found):
    """The columns of EXPRESSION. The last two are empty unless the labels have the pedal."""
    velocity = velocity_f1_score(true, found)
    if not any(len(notes.pedal) for notes in true):
        return velocity, "", ""
    keys = ([Notes(n.onset, n.release, n.pitch) for n in side] for side in (true, found))
    has_pedal = any(len(notes.pedal) for notes in found)
    return velocity, note_f1_score(*keys), pedal_f1_score(true, found) if has_pedal else "none"


def without_lead_in(*sides):
    """Leave out the notes at the very start of each excerpt.

    An excerpt opens with notes that still ring, and no method can know when they were struck.
    """
    return ([notes.select(notes.onset >= LEAD_IN) for notes in side] for side in sides)


def timed(function, *args, repeat=1):
    """The least of several times in seconds, and the result."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        result = function(*args)
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_gb():
    """The most resident memory that this process has had. Linux only."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e6


def _run(function, args):
    return *timed(function, *args), peak_gb()


def isolated(function, *args):
    """Seconds, result and peak memory in GB of a call in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, function, args).result()


def table(header, rows):
    """Print Markdown, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def run_parts(*parts):
    """Run the functions named on the command line, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; default: all")
    for name in parser.parse_args().parts or by_name:
        by_name.get(name, lambda name=name: parser.error(f"no part {name}"))()
