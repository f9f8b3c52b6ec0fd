from collections.abc import Callable

class Paced:
    def __init__(self, check: Callable[[], None], interval: int) -> None: ...
