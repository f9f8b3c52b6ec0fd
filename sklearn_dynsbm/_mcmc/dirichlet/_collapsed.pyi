from ._blocks import Blocks
from ._chain import Chain
from ._data import Schedule

class CollapsedChain(Chain):
    def __init__(self, state: Blocks, schedule: Schedule) -> None: ...
