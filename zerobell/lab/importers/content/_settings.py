"""Which setting each row of a count table belongs to."""

import re
from collections.abc import Sequence
from itertools import combinations

from zerobell._errors import InputError
from zerobell.lab.importers.content._context import Context, Row
from zerobell.lab.importers.content._labels import setting_pair
from zerobell.lab.importers.content._numbers import angle, shown, tidy
from zerobell.lab.importers.content._roles import Roles

FAIR_SAMPLING = (
    "Coincidence counts leave out the pairs in which a photon was lost, so S and any forecast from them "
    "assume fair sampling. To certify bits, every trial must be recorded."
)
_BY_ORDER = "List the rows' settings in order, as in `setting_order='00,01,10,11'`."
_NO_SETTING = re.compile(r"|.*(single|accidental|background|dark).*")
_MOST_TRIED = 12


def _angle_pair(fields: Sequence[str]) -> tuple[float | None, ...]:
    """Read two angles, from two fields or from one such as "(0°, 22.5°)"."""
    if len(fields) == 1:
        text = tidy(fields[0][:60])
        decimals = "[.,]" if re.search(r"[;/|]|[0-9°],? +[-0-9]", text) else r"\."
        fields = re.findall(rf"-?[0-9]+(?:{decimals}[0-9]+)?", text)
    return tuple(map(angle, fields))


class RowSettings:
    """Finds the `places` of the columns that give the settings, and the `rows` that have one."""

    def __init__(self, roles: Roles, rows: list[Row], context: Context) -> None:
        self._roles, self._context = roles, context
        self._is_wide = bool(roles.outcome_pairs) or roles.has_singles
        named = [roles.positions[name] for name in ("x", "y", "xy") if name in roles.positions]
        self.places: Sequence[int] = named or self._unnamed_places(rows[:200])
        self.rows = self._with_settings(rows, self.places)
        if passed := len(rows) - len(self.rows):
            context.note_here(
                f"rows with no setting are taken as singles, and not counted ({passed} of them)."
            )

    def _with_settings(self, rows: list[Row], places: Sequence[int]) -> list[Row]:
        kept = [row for row in rows if not _NO_SETTING.fullmatch(tidy("".join(map(row.at, places))))]
        return kept if self._is_wide and len(kept) >= 4 else rows

    def _unnamed_places(self, rows: list[Row]) -> Sequence[int]:
        """Return a column or two, of whatever name, that plainly hold the four settings."""
        spare = list(self._roles.unused)[:_MOST_TRIED] if not self._context.options.setting_order else []
        for places in [*combinations(spare, 1), *combinations(spare, 2)]:
            labels = {tuple(map(row.at, places)) for row in self._with_settings(rows, places)}
            lettered = len(places) == 1 and all(setting_pair(label[0]) for label in labels)
            if len(labels) == 4 and (lettered or _two_angles_a_side(list(labels))):
                return places
        return ()

    def marks(self) -> list[int]:
        """Return each row's setting, as the mark of a column xy."""
        if not self.places:
            return self._in_order()
        context, mark = self._context, self._context.labels.mark
        labels = [tuple(map(row.at, self.places)) for row in self.rows]
        wheres = [row.where for row in self.rows]
        named = context.options.setting_labels or context.options.choose_settings
        if not named and (sides := _two_angles_a_side(labels)):
            context.labels.expect_bits("xy", context.name)
            (x0, x1), (y0, y1) = sides
            context.note_here(
                f"x = 0 and 1 are the angles {x0:g} and {x1:g}; y = 0 and 1 are {y0:g} and {y1:g}."
            )
            if not self._roles.has_singles:
                context.find(assumed=(FAIR_SAMPLING,))
            return [2 * (alpha == x1) + (beta == y1) for alpha, beta in map(_angle_pair, labels)]
        if len(self.places) == 2:
            return [
                2 * mark("x", x, at) + mark("y", y, at) for (x, y), at in zip(labels, wheres, strict=True)
            ]
        unknown = [
            i for i, (word,) in enumerate(labels) if not setting_pair(word) and word.strip() not in ("0", "1")
        ]
        if unknown and context.options.setting_order:
            order = {label: context.next_setting(shown(label[0])) for label in dict.fromkeys(labels)}
            return [order[label] for label in labels]
        for index in unknown[:1]:
            raise InputError(
                f"{wheres[index]}: a setting must be like 01, A0B1 or ab', or a pair of angles, and is "
                f"{shown(labels[index][0])}. {_BY_ORDER if len(set(labels)) == 4 else 'Mend it.'}"
            )
        return [mark("xy", word, where) for (word,), where in zip(labels, wheres, strict=True)]

    def _in_order(self) -> list[int]:
        """Without labels, the whole part has one setting, or `setting_order` gives them row by row."""
        context, step = self._context, 1 if self._is_wide else 4
        one_setting = len(self.rows) <= step or (not context.alone and context.option("add_repeats"))
        if one_setting or "test" in self._roles.positions:
            return [context.setting_of_part()] * len(self.rows)
        if not context.options.setting_order:
            # Each side's singles follow its own setting, so they bear this order out or speak against it.
            if self._roles.has_singles and len(self.rows) == 4 and not self._roles.unused:
                context.note_here("the rows are read as settings 00, 01, 10, 11 (see `setting_order`).")
                context.find(doubtful_order=f"{context.name} signals grossly in the usual order. {_BY_ORDER}")
                context.labels.expect_bits("xy", context.name)
                return [0, 1, 2, 3]
            advice = _BY_ORDER if context.alone else "Give `add_repeats=True` if it has only one."
            raise InputError(f"{context.name} has {len(self.rows)} rows of counts, and no settings. {advice}")
        settings = [context.next_setting(row.where) for row in self.rows[::step]]
        return [settings[index // step] for index in range(len(self.rows))]


def _two_angles_a_side(labels: Sequence[Sequence[str]]) -> list[list[float]] | None:
    """Return each side's two angles, if that is what the labels are, and not the usual 0, 1 and 2."""
    pairs = [_angle_pair(label) for label in set(labels)]
    if any(len(pair) != 2 or None in pair for pair in pairs):
        return None
    sides = [sorted({value for value in side if value is not None}) for side in zip(*pairs, strict=True)]
    return sides if all(len(side) == 2 and not set(side) <= {0, 1, 2} for side in sides) else None
