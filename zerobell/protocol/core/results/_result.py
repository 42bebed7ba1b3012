"""What a run or a certified record comes to: its public part, its bits, and their folder."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from zerobell._documents import Document, parsing, write_json
from zerobell._errors import InputError, RefusalError
from zerobell._layout import wrapped
from zerobell._storage import AnyPath, whole_file
from zerobell.bell import Bytes
from zerobell.extractor.bits import bytes_for
from zerobell.protocol.core.results import _result_file, _summary
from zerobell.protocol.core.results._plan_store import PlanStore
from zerobell.protocol.core.results._public import PublicResult
from zerobell.protocol.files import (
    HASH_SEED,
    OUTPUT,
    PLAN,
    REPORT,
    RESULT,
    check_checksums,
    claimed_folder,
    staged,
    with_checksums,
)
from zerobell.protocol.hashing._seeds import load_seed, save_seed

KEY, BOTH_KEYS = "key.bin", ("alice.key", "bob.key")


def _no_bits() -> Bytes:
    return np.empty(0, np.uint8)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(PublicResult):
    """The verdict on one run and, if it was accepted, its bits. All but `output` may be published."""

    output: Bytes = field(default_factory=_no_bits)
    """The extracted bits, packed. Empty after an abort."""
    hash_seed: Bytes = field(default_factory=_no_bits)
    """The hash seed, packed. Empty after an abort."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before using the bits."""
        return _summary.warnings(self)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the guarantee rests on, and no data can check."""
        return _summary.assumptions(self)

    def to_dict(self) -> Document:
        """Return the fields of result.json."""
        return _result_file.fields(self)

    def save(
        self,
        directory: AnyPath,
        *,
        report: "Callable[[Result, Path], None] | None" = None,
        force: bool = False,
        peer: "Result | None" = None,
    ) -> None:
        """Write the plan, hash-seed.bin, output.bin and, last, result.json. Only `force` replaces a result.

        With `report=zerobell.report.write_report`, the folder gets report.html too. A key is written as
        key.bin or, with Bob's result of one simulation as `peer`, as alice.key and bob.key.
        """
        with claimed_folder(directory, replace=force) as folder:
            write_result(self, folder, store := PlanStore(folder), report=report, replace=force, peer=peer)
            if force:
                store.clear_others()

    @classmethod
    def load(cls, directory: AnyPath) -> "Result":
        """Read a saved result. Its plans are verified, and its figures are checked against its counts.

        `output` and `hash_seed` are empty where their files are absent, as in a published copy.
        """
        return read_result(Path(directory), PlanStore.serving(Path(directory)))

    def __repr__(self) -> str:
        return f"Result(accepted={self.accepted}, output_bits={self.output_bits}, net_bits={self.net_bits})"

    def __str__(self) -> str:
        return wrapped(_summary.as_text(self))

    def _repr_html_(self) -> str:
        return _summary.as_html(self)


def write_result(
    result: Result,
    folder: Path,
    store: PlanStore,
    *,
    report: Callable[[Result, Path], None] | None = None,
    replace: bool = False,
    peer: Result | None = None,
) -> None:
    """Fill a folder with a result, whole or not at all. The plans of its stretches go in the store."""
    if result.accepted and not (result.output.size and result.hash_seed.size):
        raise InputError("this result was loaded without its bits or its hash seed, and cannot be saved.")
    outputs = {KEY if result.plan.key else OUTPUT: result} if result.accepted else {}
    if outputs and peer:
        outputs = dict(zip(BOTH_KEYS, (result, peer), strict=True))
    wanted = {PLAN: not result.course, REPORT: report, HASH_SEED: result.accepted}
    with staged(folder, [*filter(wanted.get, wanted), *outputs, RESULT], replace=replace) as paths:
        if PLAN in paths:
            result.plan.save(paths[PLAN])
        if report:
            report(result, paths[REPORT])
        if result.accepted:
            save_seed(result.hash_seed, paths[HASH_SEED])
        for name, owner in outputs.items():
            with whole_file(paths[name], private=True) as stream:
                stream.write(owner.output.data)
        write_json(paths[RESULT], with_checksums(_result_file.document(result, store), paths))


def read_result(folder: Path, store: PlanStore) -> Result:
    """Return the result in a folder, with the plans of its stretches from the store."""
    stored = _result_file.read_stamped(folder)
    arguments = _result_file.public_arguments(stored, folder, store)
    with parsing(folder / RESULT, "result"):
        public = PublicResult(**arguments)
        _result_file.check_figures(stored, public, folder, store)
    names = [
        name for name in (OUTPUT, *[KEY, *BOTH_KEYS] * bool(public.plan.key)) if (folder / name).exists()
    ]
    if names and not public.accepted:
        raise RefusalError(f"{folder} holds {names[0]}, but its run aborted.")
    output, *copies = [_read_bits(folder / name, public.output_bits) for name in names] or [_no_bits()]
    if not all(np.array_equal(output, copy) for copy in copies):
        raise RefusalError(f"{folder} holds {' and '.join(names)}, and they differ.")
    hash_seed = _read_bits(folder / HASH_SEED, public.hash_seed_bits)
    if output.size and output[-1] & (1 << -public.output_bits % 8) - 1:
        raise RefusalError(f"{folder / names[0]} has more bits than the result's {public.output_bits:,}.")
    check_checksums(stored, folder)
    return Result(**arguments, output=output, hash_seed=hash_seed)


def _read_bits(path: Path, bits: int) -> Bytes:
    if not path.exists():
        return _no_bits()
    if not path.is_file():
        raise InputError(f"cannot read {path}: it is not an ordinary file.")
    if (size := path.stat().st_size) != bytes_for(bits):
        raise RefusalError(f"{path} has {size:,} bytes, and its result calls for {bytes_for(bits):,}.")
    return load_seed(path) if path.name == HASH_SEED else np.fromfile(path, np.uint8)
