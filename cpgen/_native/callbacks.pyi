from cpgen.support.arrays import Floats

MOST_VARIABLES: int
MOST_PARAMETERS: int

def capsule_addresses(capsule: object) -> tuple[int, int]: ...
def run_lbfgsb(
    function: int,
    user_data: int,
    x: Floats,
    lower: Floats,
    upper: Floats,
    gradient_tolerance: float,
    value_tolerance: float,
    max_iterations: int,
) -> tuple[int, float, int]: ...
def run_intensity(
    function: int, user_data: int, parameters: Floats, t: Floats, cumulative: Floats, rate: Floats
) -> bool: ...
