"""Making music: an improviser that writes notes, and instruments that turn notes into sound."""

from ._listening import synthesize
from ._performance import Performance, improvise
from ._pianos import Piano, Sampler, Synthesizer, loudness, render
