"""What a run or a certified record comes to, and its stored form."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zerobell._documents import Document, check_stamp, parsing, read_json, stamped, write_json
from zerobell._errors import InputError, RefusalError
from zerobell._storage import AnyPath, whole_file
from zerobell.bell import CountTable
from zerobell.protocol import _summary
from zerobell.protocol._hashing import seed_bits
from zerobell.protocol.engine._packing import Bytes, bytes_for
from zerobell.protocol.files._checksums import check_checksums, with_checksums
from zerobell.protocol.files._folder import HASH_SEED, OUTPUT, PLAN, REPORT, RESULT, claimed_folder, staged

if TYPE_CHECKING:
    from zerobell.protocol._abort import Verdict
    from zerobell.protocol._plan import Plan

_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a result's rounds, inputs and hash seed came from, in words for its reader."""

    device: str
    inputs: str
    hash_seed: str
    simulated: bool
    """Whether a pseudorandom generator stood in for any of the three."""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(self.notes))
        texts = (self.device, self.inputs, self.hash_seed, *self.notes)
        if type(self.simulated) is not bool or not all(isinstance(text, str) for text in texts):
            raise InputError("a provenance must hold text, and true or false for 'simulated'.")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The verdict on one run and, if it was accepted, its bits.

    All but `output` may be published: of the counts, it holds only those that the plan has paid to show.
    """

    plan: "Plan"
    public_counts: tuple[int, ...]
    """The 16 test counts in the device's labels, then the generation counts that the plan publishes."""
    input_bits: int
    provenance: Provenance
    output: Bytes = field(default_factory=lambda: np.empty(0, np.uint8))
    """The extracted bits, packed. Empty after an abort."""
    hash_seed: Bytes = field(default_factory=lambda: np.empty(0, np.uint8))
    """The hash seed, packed. Empty after an abort."""

    def __post_init__(self) -> None:
        if any(type(count) is not int or count < 0 for count in (*self.public_counts, self.input_bits)):
            raise InputError("its counts must be whole numbers from 0 up.")
        if len(self.public_counts) != len(self.plan.publication) or sum(self.public_counts) != self.rounds:
            raise InputError(
                f"it must have {len(self.plan.publication)} counts that add up to the plan's {self.rounds:,} "
                f"rounds, and has {len(self.public_counts)} that add up to {sum(self.public_counts):,}."
            )

    @cached_property
    def verdicts(self) -> "tuple[Verdict, ...]":
        """How each abort test came out."""
        return tuple(self.plan.judge(self.public_counts))

    @property
    def accepted(self) -> bool:
        """Whether every abort test passed."""
        return all(verdict.passed for verdict in self.verdicts)

    @property
    def reason(self) -> str | None:
        """Which tests failed and by how much, or None if the run was accepted."""
        return "; ".join(str(verdict).rstrip(".") for verdict in self.verdicts if not verdict.passed) or None

    @property
    def rounds(self) -> int:
        """The rounds played."""
        return self.plan.rounds

    @property
    def counts(self) -> CountTable:
        """The 16 test counts, in the device's labels."""
        return CountTable(self.public_counts[:16])

    @property
    def output_bits(self) -> int:
        """The plan's output length if the run was accepted, and otherwise 0."""
        return self.plan.output_bits if self.accepted else 0

    @property
    def net_bits(self) -> int:
        """The output bits less those spent on inputs. The hash seed can be used again, and is not counted."""
        return self.output_bits - self.input_bits

    @property
    def hash_seed_bits(self) -> int:
        """The length of the hash seed that was used."""
        return seed_bits(self.plan) if self.accepted else 0

    @property
    def simulated(self) -> bool:
        """Whether the bits come from a pseudorandom generator, and so are no secret."""
        return self.provenance.simulated

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before using the bits."""
        return _summary.warnings(self)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the guarantee rests on, and no data can check."""
        return _summary.assumptions(self.plan)

    def to_dict(self) -> Document:
        """Return the fields of result.json."""
        tests = [
            {
                "name": verdict.test.name,
                "value": float(verdict.value),
                "at_least" if verdict.test.at_least else "at_most": float(verdict.test.threshold),
                "passed": bool(verdict.passed),
                "margin": float(verdict.margin),
            }
            for verdict in self.verdicts
        ]
        return {
            "accepted": self.accepted,
            **({} if self.accepted else {"reason": self.reason}),
            "rounds": self.rounds,
            "counts": list(self.public_counts[:16]),
            "generation_counts": list(self.public_counts[16:]),
            "output_bits": self.output_bits,
            "input_bits": self.input_bits,
            "net_bits": self.net_bits,
            "hashed_bits": self.plan.schedule.hashed_bits,
            "hash_seed_bits": self.hash_seed_bits,
            "soundness": self.plan.soundness,
            "simulated": self.simulated,
            "warnings": list(self.warnings),
            "tests": tests,
            "provenance": {**asdict(self.provenance), "notes": list(self.provenance.notes)},
            "assumptions": list(self.assumptions),
        }

    def save(self, directory: AnyPath, *, report: "Callable[[Result, Path], None] | None" = None) -> None:
        """Write plan.json, hash-seed.bin, output.bin and, last, result.json. No file is ever replaced.

        With `report=zerobell.report.write_report`, the folder gets report.html too.
        """
        if self.accepted and not (self.output.size and self.hash_seed.size):
            raise InputError("this result was loaded without its bits or its hash seed, and cannot be saved.")
        names = [PLAN, *([REPORT] if report else []), *([HASH_SEED, OUTPUT] if self.accepted else []), RESULT]
        with claimed_folder(directory) as folder, staged(folder, names) as paths:
            self.plan.save(paths[PLAN])
            if report:
                report(self, paths[REPORT])
            if self.accepted:
                _write_bits(self.hash_seed, paths[HASH_SEED], private=False)
                _write_bits(self.output, paths[OUTPUT], private=True)
            write_json(paths[RESULT], with_checksums(stamped("result", _VERSION, self.to_dict()), paths))

    @classmethod
    def load(cls, directory: AnyPath) -> "Result":
        """Read a saved result. Its plan is verified, and its figures are checked against its counts.

        `output` and `hash_seed` are empty where their files are absent, as in a published copy.
        """
        from zerobell.protocol._plan import Plan

        folder = Path(directory)
        stored = read_json(folder / RESULT)
        with parsing(folder / RESULT, "result"):
            check_stamp(stored, "result", _VERSION)
        plan = Plan.load(folder / PLAN)
        output = _read_bits(folder / OUTPUT, plan.output_bits)
        hash_seed = _read_bits(folder / HASH_SEED, seed_bits(plan))
        with parsing(folder / RESULT, "result"):
            result = cls(
                plan=plan,
                public_counts=(*stored["counts"], *stored["generation_counts"]),
                input_bits=stored["input_bits"],
                provenance=Provenance(**stored["provenance"]),
                output=output,
                hash_seed=hash_seed,
            )
            derived = result.to_dict()
            for key in ("accepted", "rounds", "output_bits", "net_bits", "soundness", "simulated"):
                if stored[key] != derived[key]:
                    raise RefusalError(
                        f"{folder / RESULT} gives {key} as {stored[key]!r}, but its plan and counts "
                        f"give {derived[key]!r}."
                    )
            if output.size and not result.accepted:
                raise RefusalError(f"{folder} holds {OUTPUT}, but its run aborted.")
            check_checksums(stored, folder)
        return result

    def __repr__(self) -> str:
        return f"Result(accepted={self.accepted}, output_bits={self.output_bits}, net_bits={self.net_bits})"

    def __str__(self) -> str:
        return _summary.as_text(self)

    def _repr_html_(self) -> str:
        return _summary.as_html(self)


def _write_bits(packed: Bytes, path: Path, *, private: bool) -> None:
    with whole_file(path, private=private) as stream:
        stream.write(packed.data)


def _read_bits(path: Path, bits: int) -> Bytes:
    if not path.is_file():
        return np.empty(0, np.uint8)
    if (size := path.stat().st_size) != bytes_for(bits):
        raise RefusalError(f"{path} has {size:,} bytes, and its plan calls for {bytes_for(bits):,}.")
    return np.fromfile(path, np.uint8)
