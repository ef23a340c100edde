"""From evidence to notes. Every transcriber ends in one of these functions."""

# The names outside __all__ are shared with the other subpackages, and are not public.
from ._cues import Cues as Cues
from ._cues import Onsets as Onsets
from ._cues import describe_onsets as describe_onsets
from ._events import decode_events, pick_onsets
from ._evidence import Candidates as Candidates
from ._evidence import Evidence as Evidence
from ._evidence import log_odds_over as log_odds_over
from ._frames import decode_frames
from ._frames import drop_overtones as drop_overtones
from ._frames import find_restrikes as find_restrikes
from ._frames import level_to_velocity as level_to_velocity
from ._frames import revise_notes as revise_notes
from ._frames import top_keys as top_keys
from ._rises import N_SEMITONES as N_SEMITONES
from ._rises import Rises as Rises
from ._rises import find_rises as find_rises
from ._strikes import decode_strikes as decode_strikes
from ._strikes import judge_strikes as judge_strikes

__all__ = ["decode_events", "decode_frames", "pick_onsets"]
