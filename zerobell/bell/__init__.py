"""The vocabulary: cells, behaviours, count tables, batches of rounds, games and kinds of randomness."""

from zerobell.bell._cells import (
    CELLS,
    SETTINGS as SETTINGS,
    Cell,
    Floats as Floats,
    Inputs,
    sixteen_numbers as sixteen_numbers,
)
from zerobell.bell._games import CLASSES, Game, game, wbc
from zerobell.bell._kinds import Kind
from zerobell.bell._polytopes import DETERMINISTIC as DETERMINISTIC, tsirelson_vertices as tsirelson_vertices
from zerobell.bell._relabelling import Relabelling, distinct_inputs as distinct_inputs
from zerobell.bell._rounds import (
    NO_ROUNDS as NO_ROUNDS,
    Bytes as Bytes,
    Positions as Positions,
    Rounds as Rounds,
    every_place as every_place,
    spread as spread,
)
from zerobell.bell._settings import FAIR_COINS as FAIR_COINS, Settings, Shares as Shares
from zerobell.bell._tables import Behaviour, CountTable

__all__ = [
    "CELLS",
    "CLASSES",
    "Behaviour",
    "Cell",
    "CountTable",
    "Game",
    "Inputs",
    "Kind",
    "Relabelling",
    "Settings",
    "game",
    "wbc",
]
