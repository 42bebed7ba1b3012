"""What a valid file may still get wrong: its labels, and statistics that no device has."""

from zerobell._documents import Document, brief, read_json
from zerobell._storage import AnyPath
from zerobell.bell import Game
from zerobell.certification._quantum_set import beyond_quantum
from zerobell.certification.proof import Certificate, GameStatistics


def verify_certificate(path: AnyPath) -> tuple[Certificate, list[str]]:
    """Return what `Certificate.load` does, and a warning for whatever in the file could mislead."""
    certificate, warnings = Certificate.load(path), []
    if certificate.corollary is not None:
        statistics = certificate.corollary.statistics
        if isinstance(statistics, GameStatistics):
            warnings += misnamed(read_json(path)["statistics"]["game"], statistics.game)
        if beyond_quantum(statistics):
            warnings.append("no quantum device has these statistics, so the rate says nothing about any.")
    return certificate, warnings


def misnamed(stored: Document, game: Game) -> list[str]:
    """Return a warning if a file calls its game by another's name."""
    if stored["name"] == game.name:
        return []
    return [f"the file names its game {brief(stored['name'])}, but it is {game.title}."]
