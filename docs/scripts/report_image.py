"""Remake the picture of a report, with Chromium."""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from zerobell import protocol, simulator
from zerobell.report import write_report

PICTURE = Path(__file__).parents[1] / "images" / "report.png"
WIDTH, HEIGHT = 1120, 1202
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def main() -> None:
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        raise SystemExit("Install Chromium, and put it on the PATH.")
    device = simulator.ideal("2a").with_visibility(0.999)
    plan = protocol.plan(device.behaviour, game="2a", rounds=10**7)
    with TemporaryDirectory() as scratch:
        page, shot = Path(scratch, "report.html"), Path(scratch, "shot.png")
        write_report(protocol.run(plan, device, seed=1), page)
        # Chromium will not start as root with its sandbox on.
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        view = ["--headless", "--disable-gpu", "--hide-scrollbars", f"--window-size={WIDTH},{2 * HEIGHT}"]
        files = [f"--user-data-dir={scratch}/profile", f"--screenshot={shot}", page.as_uri()]
        subprocess.run([browser, *as_root, *OFFLINE, *view, *files], check=True, capture_output=True)
        with Image.open(shot) as whole:
            whole.convert("RGB").crop((0, 0, WIDTH, HEIGHT)).quantize(256).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
