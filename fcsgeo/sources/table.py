"""A user's rows, with look-ups that forgive spelling and errors that name the place."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fcsgeo import feedback
from fcsgeo.errors import InputError
from fcsgeo.sources import numerals
from fcsgeo.study.section import FileInput
from fcsgeo.text import counted, listing, suggestion


def plain(name: object) -> str:
    """A column's name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


@dataclass(frozen=True)
class Table:
    """The rows of one input.

    Attributes
    ----------
    frame
        Indexed by the row number that the user sees. A GeoDataFrame in WGS 84 if the input is a layer.
    key
        The study section that names the file, such as ``zones``.
    decimal
        The decimal mark that the rest of the file shows, or that its format implies.
    """

    frame: pd.DataFrame
    settings: FileInput
    key: str
    decimal: numerals.Mark | None = "."

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.settings.file.name if self.settings.file else self.key

    @property
    def columns(self) -> list[str]:
        """The columns other than the geometry."""
        return [column for column in self.frame if self.frame[column].dtype.name != "geometry"]

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that the table has."""
        for name in names:
            matches = [column for column in self.columns if plain(column) == plain(name)]
            if any(not self.frame[column].equals(self.frame[matches[0]]) for column in matches[1:]):
                if name in matches and len({column.strip() for column in matches}) == len(matches):
                    return name
                raise InputError(f"{self.name} has {len(matches)} columns called '{name}'. Rename all but one.")
            if matches:
                return matches[0]
        return None

    def named(self, name: str, setting: str) -> str:
        """The column that the study names under `setting`."""
        column = self.find(name)
        if column is None:
            raise InputError(
                f"{self.name} has no column '{name}' ({self.key}.{setting}). {suggestion(name, self.columns)}"
            )
        return column

    def pick(self, setting: str, *names: str) -> str | None:
        """The column that the study names under `setting`, or else the first of the usual `names`."""
        chosen = getattr(self.settings, setting)
        return self.named(chosen, setting) if chosen else self.find(*names)

    def text(self, column: str | None) -> pd.Series:
        """A column as trimmed text; '' where a cell, or the whole column, is missing."""
        if column is None:
            return pd.Series("", index=self.frame.index, dtype=object)
        values = self.frame[column].astype(object)
        return values.where(values.notna(), "").map(_as_text).astype(object)

    def numbers(self, column: str | None, *, whole: bool = False) -> NDArray[np.float64]:
        """A column as numbers; NaN where a cell, or the whole column, is missing.

        `whole` says that the column counts people or vehicles, so that 1.234 is suspect.
        """
        if column is None:
            return np.full(len(self.frame), np.nan)
        values = self.frame[column]
        if pd.api.types.is_numeric_dtype(values):
            parsed = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            is_number = values.map(lambda value: type(value) in (int, float)).to_numpy(dtype=bool)
            cells = numerals.tidy(values.where(~is_number))
            parsed = numerals.parse(cells, self._decimal_mark(column, cells, whole))
            self.refuse(np.isnan(parsed) & (cells != ""), column, "is not a number. Correct it or leave it empty")
            parsed[is_number] = values[is_number].to_numpy(dtype=float)
        self.refuse(np.isinf(parsed), column, "is not a finite number. Correct it")
        return parsed

    def _decimal_mark(self, column: str, cells: pd.Series, whole: bool) -> numerals.Mark:
        if self.settings.decimal:
            return self.settings.decimal
        marks = numerals.evident_marks(cells)
        if len(marks) == 1:
            return marks.pop()
        doubtful = numerals.reads_two_ways(cells)
        if self.decimal and not marks:
            marked = cells.str.contains(self.decimal if whole else numerals.other(self.decimal), regex=False)
            # Whole numbers with three decimals are suspect; so are thousands where fractions are usual.
            doubtful &= marked
        self.refuse(
            doubtful,
            column,
            "could have a decimal mark or a thousands separator. Remove the thousands separators, "
            f'or set {self.key}.decimal to "." or ","',
        )
        return self.decimal or "."

    def refuse(self, wrong: ArrayLike, column: str, problem: str) -> None:
        """Stop if any row is `wrong`, naming the first and its value in `column`."""
        rows = np.flatnonzero(wrong)
        if len(rows):
            value = self.text(column).iloc[rows[0]][:80]
            others = f" The same goes for {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
            raise InputError(
                f"{self.name}, row {self.frame.index[rows[0]]}, column '{column}': '{value}' {problem}.{others}"
            )

    def without(self, unusable: ArrayLike, reason: str) -> "Table":
        """The table less some rows, with a warning that lists them."""
        unusable = np.asarray(unusable, dtype=bool)
        if unusable.any():
            rows = self.frame.index[unusable].unique()
            feedback.warn(f"{self.name}: left out {counted(len(rows), 'row')} {reason} (row {listing(rows)}).")
        return self.only(~unusable)

    def only(self, wanted: ArrayLike) -> "Table":
        """The table with just the `wanted` rows. The caller reports the others."""
        return replace(self, frame=self.frame[np.asarray(wanted, dtype=bool)])

    def filtered(self) -> "Table":
        """The rows that the study's `keep` asks for."""
        table = self
        for name, values in self.settings.keep.items():
            wanted = [_as_text(value) for value in (values if isinstance(values, list) else [values])]
            cells = table.text(table.named(name, "keep"))
            kept = cells.map(code).isin([code(value) for value in wanted])
            if not kept.any():
                raise InputError(
                    f"No row of {self.name} has {name} = {listing(wanted)} ({self.key}.keep). "
                    f"It has: {listing(cells.unique())}."
                )
            feedback.note(f"{self.name}: kept {kept.sum():,} of {len(kept):,} rows by {name}.")
            table = table.only(kept)
        return table


def code(text: str) -> str:
    """An id in the form in which ids are compared: no Census prefix, leading zeros or letter case."""
    return re.sub(r"^(?:\d{7}us)?0*(?=.)|(?<=\d)\.0+$", "", text.casefold().lstrip("'"))


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return " ".join(str(value).split())
