HAS_OPENMP: bool
MOST_STEPS: int
MOST_COUNTED: int

def openmp_threads() -> int: ...

class Listener:
    def cancel(self, error: BaseException) -> None: ...

def run_serially() -> None: ...
