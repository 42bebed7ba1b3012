"""The vocabulary: cells, behaviours, count tables, batches of rounds, games and kinds of randomness."""

from zerobell.bell._cells import CELLS, SETTINGS, Cell, Floats, Inputs, sixteen_numbers
from zerobell.bell._games import CLASSES, Game, game, wbc
from zerobell.bell._kinds import Kind
from zerobell.bell._link import KEY_CLASS, KEY_SETTING, LOST, Link, error_table, white_noise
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
    "KEY_CLASS",
    "KEY_SETTING",
    "LOST",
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
    "Link",
    "Positions",
    "Relabelling",
    "Rounds",
    "Settings",
    "Shares",
    "distinct_inputs",
    "error_table",
    "every_place",
    "game",
    "sixteen_numbers",
    "spread",
    "tsirelson_vertices",
    "wbc",
    "white_noise",
]
