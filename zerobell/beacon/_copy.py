"""An auditor's view of a beacon: its folder, or a temporary copy of what its server gives."""

import http.client
import shutil
import urllib.error
import urllib.request
from pathlib import Path

from zerobell._documents import brief, read_json
from zerobell._errors import InputError, RefusalError
from zerobell.beacon._evidence import CERTIFICATE, FILES, PULSE
from zerobell.beacon._pulse import ROUTES, Pulse
from zerobell.protocol.store import SeriesFolder, block_name

_LARGEST = 2**30


class UnreachableError(InputError):
    """A server that does not answer, which says nothing about its chain."""


class Local:
    """The public files in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def file(self, name: str) -> Path:
        """Return where a public file is."""
        if not (self.folder / name).exists():
            raise RefusalError(f"{name} is missing.")
        return self.folder / name

    def pulse(self, index: int) -> Pulse:
        """Return what stands in a pulse's place."""
        return Pulse.from_dict(read_json(self.file(name := f"{block_name(index)}/{PULSE}")), name)

    def last(self) -> int:
        """Return the number of pulses."""
        return SeriesFolder(self.folder).promised()

    def certificate(self, pulse: Pulse) -> Path:
        """Return the certificate that the beacon offers for a pulse."""
        return self.file(CERTIFICATE)

    def done_with(self, index: int) -> None:
        """Leave a pulse's files as they are."""


class Remote(Local):
    """Fetches each file as it is needed. The pulses come by the routes that any client uses."""

    def __init__(self, folder: Path, address: str) -> None:
        super().__init__(folder)
        self._address = address.partition(ROUTES)[0].rstrip("/")
        self._chain = "last"

    def file(self, name: str) -> Path:
        """Return a copy of a public file."""
        return self._fetched(f"{FILES}/{name}", name)

    def pulse(self, index: int) -> Pulse:
        """Return what stands in a pulse's place."""
        return self.pulse_at(f"/chain/{self._chain}/pulse/{index}")

    def pulse_at(self, route: str) -> Pulse:
        """Return the pulse at a route."""
        return Pulse.from_dict(
            read_json(self._fetched(ROUTES + route, PULSE)), self._address + ROUTES + route
        )

    def last(self) -> int:
        """Return the number of pulses."""
        self._chain = str((latest := self.pulse_at("/pulse/last")).chain)
        return latest.index

    def certificate(self, pulse: Pulse) -> Path:
        """Return the certificate that the beacon offers for a pulse."""
        return self._fetched(f"{ROUTES}/certificate/{pulse.certificate_id.hex()}", CERTIFICATE)

    def done_with(self, index: int) -> None:
        """Delete the copies of a pulse's files."""
        shutil.rmtree(self.folder / block_name(index), ignore_errors=True)

    def _fetched(self, route: str, name: str) -> Path:
        url, path = self._address + route, self.folder / name
        path.parent.mkdir(exist_ok=True)
        try:
            with urllib.request.urlopen(url, timeout=60) as answer, path.open("wb") as copy:
                while piece := answer.read(2**20):
                    if copy.write(piece) and copy.tell() > _LARGEST:
                        raise RefusalError(f"{url} is larger than 1 GiB.")
                if answer.length:
                    raise ConnectionError("the answer was cut short")
        except urllib.error.HTTPError as error:
            error.close()
            if error.code in (404, 410):
                raise RefusalError(f"{url} is missing.") from None
            raise UnreachableError(f"cannot fetch {url}: the server answers {error.code}.") from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            why = brief(str(getattr(error, "reason", error)))
            raise UnreachableError(f"cannot fetch {url}: {why}.") from None
        return path
