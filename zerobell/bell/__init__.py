"""The vocabulary: cells, behaviours, count tables, batches of rounds, games and kinds of randomness."""

from zerobell.bell._cells import CELLS, SETTINGS, Cell, Floats, Inputs, sixteen_numbers
from zerobell.bell._games import CLASSES, Game, game, wbc
from zerobell.bell._kinds import Kind
from zerobell.bell._polytopes import DETERMINISTIC, tsirelson_vertices
from zerobell.bell._relabelling import Relabelling, distinct_inputs
from zerobell.bell._rounds import NO_ROUNDS, Bytes, Positions, Rounds, every_place, spread
from zerobell.bell._settings import FAIR_COINS, Settings, Shares
from zerobell.bell._tables import Behaviour, CountTable

__all__ = [
    "CELLS",
    "CLASSES",
    "DETERMINISTIC",
    "FAIR_COINS",
    "NO_ROUNDS",
    "SETTINGS",
    "Behaviour",
    "Bytes",
    "Cell",
    "CountTable",
    "Floats",
    "Game",
    "Inputs",
    "Kind",
    "Positions",
    "Relabelling",
    "Rounds",
    "Settings",
    "Shares",
    "distinct_inputs",
    "every_place",
    "game",
    "sixteen_numbers",
    "spread",
    "tsirelson_vertices",
    "wbc",
]
