from cpgen.support.arrays import Floats

FEWEST_STEPS: int
MOST_KEPT: int
LAST_STEP: int
ONE_CYCLE: float

def n_to_keep(periods: Floats, n_history: int, is_plain: bool) -> int: ...
def next_learning(n_steps: int, n_kept: int) -> int: ...
def can_learn(n_seen: int, memory: float, has_waves: bool) -> bool: ...
