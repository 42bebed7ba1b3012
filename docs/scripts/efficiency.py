"""Remake the figure of rate against detection efficiency, and print its table."""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from zerobell import certification, simulator, studies
from zerobell.studies.tasks import run_tasks

EFFICIENCIES = (0.7, 0.72, 0.75, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99111, 1.0)
SOURCES = {"qubits": {}, "photon pairs": {"source": "spdc", "modes": 1000}}
COLOURS = {"qubits": "#0072b2", "photon pairs": "#009e73"}

# Brown, Fawzi and Fawzi's global rate from all 16 cells, from their slides at QCrypt 2021.
PUBLISHED = {0.75: 0.0316, 0.85: 0.3038, 0.95: 1.0201, 0.98: 1.3904, 0.99111: 1.6553}


def bracket(task: tuple[str, float]) -> list[float]:
    """Return the tuned device's proved rate, and the entropy that the best attack leaves."""
    source, efficiency = task
    setup = simulator.Setup(efficiency=efficiency, optimise_for="bits", **SOURCES[source])
    found = certification.rate(studies.choose_device(setup).device)
    return [found.rate, found.attack.entropy]


def smooth(points: dict[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Join points by a curve. Near the threshold of 2/3, a rate goes as a power of the distance from it."""
    known, rates = np.array(list(points.items())).T
    along = np.linspace(known[0], known[-1], 300)
    curve = PchipInterpolator(np.log(known - 2 / 3), np.log(rates))
    return along, np.exp(curve(np.log(along - 2 / 3)))


def draw(curves: dict[str, dict[float, float]], path: Path) -> None:
    figure = Figure(figsize=(8.4, 4), layout="constrained")
    whole, low = figure.subplots(1, 2)
    styles = {f"{name}, tuned for bits": (curves[name], COLOURS[name], "o", "-") for name in SOURCES}
    styles["Brown, Fawzi and Fawzi (qubits)"] = PUBLISHED, "#d55e00", "x", "--"
    for axes in (whole, low):
        for label, (points, colour, marker, line) in styles.items():
            axes.plot(*smooth(points), line, color=colour, linewidth=1.3)
            axes.plot(list(points), list(points.values()), marker, color=colour, markersize=5, label=label)
        axes.set_xlabel("detection efficiency")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    whole.set(xlim=(0.69, 1.01), ylim=(-0.04, 2.05), ylabel="proved global rate, bits per round")
    low.set(xlim=(0.694, 0.858), ylim=(3e-5, 0.6), yscale="log", xticks=[0.7, 0.75, 0.8, 0.85])
    low.set_title("0.70 to 0.85, on a logarithmic scale", fontsize=10)
    whole.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def cut(rate: float) -> str:
    """Return a proved rate to four decimals and at least three figures, rounded down."""
    places = max(4, 2 - int(np.floor(np.log10(rate))))
    return f"{np.floor(rate * 10**places) / 10**places:.{places}f}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "images" / "efficiency.png")
    parser.add_argument("--journal", help="keep finished points in this file, and resume from it")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()

    tasks = {f"{source} {at}": (source, at) for source in SOURCES for at in EFFICIENCIES}
    found = run_tasks(bracket, tasks, journal=options.journal, study=SOURCES, workers=options.workers)
    curves = {source: {at: found[f"{source} {at}"][0] for at in EFFICIENCIES} for source in SOURCES}
    draw(curves, options.out)

    print("| Efficiency | Qubits | Brown, Fawzi and Fawzi | Photon pairs |\n|---|---|---|---|")
    for at in EFFICIENCIES:
        qubits, photons = (cut(curves[source][at]) for source in SOURCES)
        print(f"| {at:g} | {qubits} | {PUBLISHED.get(at, '')} | {photons} |")
    print(f"The widest bracket is {max(high - low for low, high in found.values()):.2g}.")


if __name__ == "__main__":
    main()
