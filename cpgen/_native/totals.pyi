UNKNOWN_ERROR: float

def ratio_within(
    ratio: float, events_with: float, events_without: float, z: float
) -> tuple[float, float]: ...
