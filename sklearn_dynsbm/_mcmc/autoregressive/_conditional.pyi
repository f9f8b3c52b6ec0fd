from ._state import State

class Conditional:
    def __init__(self, state: State) -> None: ...
