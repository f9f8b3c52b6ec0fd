from ._chain import Chain, ChainState
from ._data import Dyads

class LatentChain(Chain):
    def __init__(self, state: ChainState, data: Dyads) -> None: ...
