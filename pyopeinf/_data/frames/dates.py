"""Times that are written as text, and dates that look like numbers."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames.measures import to_number
from pyopeinf._data.values import show
from pyopeinf._errors import DataError, DataWarning, warn

_YEAR_FIRST = r"\d{4}-\d\d-\d\d"
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_DURATION = r"-?\d+ days?,?(?: \+?\d+:\d\d:\d\d(?:\.\d+)?)?"
_DATES = (
    *("%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"),
    *("%d/%b/%Y", "%d/%b/%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%d%b%Y"),
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_FORMS = (
    *(date + clock for date in _DATES for clock in _CLOCKS),
    "%Y/%m",
    "%m/%Y",
    "%b %Y",
    "%B %Y",
)
_NUMBER_FORMS = {
    r"\d{3,4}(?:19|20)\d\d": ("%d%m%Y", "%m%d%Y"),
    r"\d{5,6}": ("%d%m%y", "%m%d%y"),
    r"\d{3,4}": ("%d%m",),
    r"\d\d?\.\d\d?": ("%d.%m",),
}
_LOST_ZERO = {"%d.%m": r"\.0|\.1[12]", "%m.%d": r"\.0"}
"""Beside a number that matches this, 28.1 was written as 28.10."""
_FEWEST_DATES = 8
"""Fewer numbers than this could all be dates in a short form by chance."""


@dataclass(frozen=True)
class WrittenTimes:
    """The distinct values of a time column, as text."""

    texts: pd.Series
    n_rows: Ints
    """Each text is in this many rows."""
    name: Any
    where: Where
    """This names the rows that hold the marked texts."""
    were_numbers: bool
    """Whether the values were stored as numbers, and so lost any zeros at their ends."""

    def read(self, date_format: str | None, *, local: bool, ordinal: bool) -> pd.Series:
        """Read numbers, durations or dates. With `local`, offsets from UTC are ignored."""
        if date_format is not None:
            try:
                dates = self._parse(date_format)
            except (TypeError, ValueError, re.error) as error:
                raise DataError(f"date_format {date_format!r} cannot be used: {error}.") from None
            self._check(dates, f"is not a date of the form {date_format!r}")
            return self._with_years(dates, date_format)
        numbers = pd.Series(map(to_number, self.texts), self.texts.index, np.float64)
        if not numbers.hasnans:
            dates = self.numbers_as_dates(ordinal=ordinal)
            return numbers if dates is None else dates
        texts = self.texts.str.replace(_OFFSET, r"\1", regex=True) if local else self.texts
        is_iso = texts.str.match(_YEAR_FIRST)
        iso = pd.to_datetime(texts.where(is_iso), format="ISO8601", errors="coerce", utc=True)
        if is_iso.all():
            self._check(iso, "is not a date")
            return iso
        durations = pd.to_timedelta(texts.where(texts.str.fullmatch(_DURATION)), errors="coerce")
        readings = self._guess()
        if complete := {form: dates for form, dates in readings.items() if not dates.hasnans}:
            return self._only_reading(complete)
        # The reading that fits the most rows shows which cells are the wrong ones.
        best = max(durations, numbers, iso, *readings.values(), key=self._n_read)
        if best.hasnans:
            raise self._error(
                best,
                "cannot be read as a number, or as a date like the others",
                "Correct it, number the decisions, write dates as 2024-01-31, or give a "
                'date_format such as "%d/%m/%Y".',
            )
        return best

    def numbers_as_dates(self, *, ordinal: bool) -> pd.Series | None:
        """Return the dates that these numbers stand for, or None if they are to stay numbers."""
        shapes = (forms for shape, forms in _NUMBER_FORMS.items() if self._all_match(shape))
        readings = {form: self._parse(form) for form in next(shapes, ())}
        readings = {form: dates for form, dates in readings.items() if not dates.hasnans}
        sure = {form: dates for form, dates in readings.items() if _are_surely_dates(dates, form)}
        if sure:
            dates = self._only_reading(sure, ordinal=ordinal)
            return self._with_years(dates, next(iter(sure)))
        if ordinal and any(self._may_be_dates(dates, form) for form, dates in readings.items()):
            warn(
                f"Column {self.name!r} is read as numbers, but its values, such as "
                f"{show(self.texts.iloc[-1])}, could be dates, which would come in another order. "
                "If they are, convert the column to dates.",
                DataWarning,
            )
        return None

    def _all_match(self, shape: str) -> bool:
        return bool(self.texts.str.fullmatch(shape).all())

    def _may_be_dates(self, dates: pd.Series, form: str) -> bool:
        if len(dates) < _FEWEST_DATES or dates.dt.day.max() <= 12 or dates.dt.month.nunique() < 2:
            return False
        if form == "%d.%m":  # Decimals that all lie from .01 to .12 are seldom fractions.
            return bool(self.texts.str.contains(_LOST_ZERO[form]).any())
        is_reordered = not dates.rank().equals(self.texts.astype(float).rank())
        return is_reordered and "%y" in form and dates.dt.year.max() - dates.dt.year.min() < 10

    def _parse(self, form: str) -> pd.Series:
        texts = self.texts
        if re.fullmatch(r"(%[dmyY]){2,}", form):  # 1112024 is 01112024, and not 11 January.
            texts = texts.str.zfill(len(form) + 2 * form.count("%Y"))
        elif (
            self.were_numbers and form in _LOST_ZERO and texts.str.contains(_LOST_ZERO[form]).any()
        ):
            texts = texts.str.replace(r"(\.[123])$", r"\g<1>0", regex=True)
        if _lacks_year(form):
            has_leap_day = pd.to_datetime("2000 " + texts, format=f"%Y {form}", errors="coerce")
            year = 2000 if (has_leap_day.dt.day_of_year == 60).any() else 2001
            texts, form = f"{year} " + texts, f"%Y {form}"
        return pd.to_datetime(texts, format=form, errors="coerce", utc=True)

    def _with_years(self, dates: pd.Series, form: str) -> pd.Series:
        """Where dates have no year, find out whether they run past New Year."""
        if not _lacks_year(form) or dates.empty:
            return dates
        days = np.unique(dates.dt.day_of_year)
        pauses, over_new_year = np.diff(days), days[0] + 365 - days[-1]
        if pauses.max(initial=0) > 3 * max(over_new_year, 31):
            # The later months come first. Moving them back keeps any 29 February in its year.
            is_earlier = dates.dt.day_of_year > max(days[pauses.argmax()], 60)
            return dates.mask(is_earlier, dates - pd.DateOffset(years=1))
        if over_new_year <= 31:
            warn(
                f"The dates in column {self.name!r} have no year, and are read as those of one "
                "calendar year. If an episode runs past New Year, add the year.",
                DataWarning,
            )
        return dates

    def _guess(self) -> dict[str, pd.Series]:
        """Read the texts in each of the forms that fits one of a sample of them."""
        slashed = self.texts.str.replace(r"[-.]", "/", regex=True)
        sample = slashed.sort_values().iloc[:: -max(len(slashed) // 4, 1)]
        forms = (form for form in _FORMS if any(_fits(text, form) for text in sample))
        return {form: pd.to_datetime(slashed, format=form, errors="coerce") for form in forms}

    def _only_reading(self, readings: dict[str, pd.Series], *, ordinal: bool = False) -> pd.Series:
        (form, dates), *others = readings.items()
        for other_form, other in others:
            if (other.rank() != dates.rank() if ordinal else other != dates).any():
                example = self.texts[other != dates].min()
                mark = next((mark for mark in "-." if mark in example), "/")
                forms = " or ".join(f'"{f.replace("/", mark)}"' for f in (form, other_form))
                raise DataError(
                    f"The dates in column {self.name!r} are ambiguous: {show(example)} does not "
                    "show which part is the day and which the month. Give date_format, such as "
                    f"{forms}."
                )
        return dates

    def _n_read(self, reading: pd.Series) -> int:
        return int(self.n_rows[reading.notna().to_numpy()].sum())

    def _check(self, dates: pd.Series, fault: str) -> None:
        if dates.hasnans:
            raise self._error(dates, fault, "Correct it, or give the right date_format.")

    def _error(self, reading: pd.Series, fault: str, cure: str) -> DataError:
        text = self.texts[reading.isna()].min()
        return DataError(
            f"Column {self.name!r}, given as time, has {show(text)}, which {fault} "
            f"({self.where((self.texts == text).to_numpy())}). {cure}"
        )


def could_be_dates(numbers: Iterable[Any]) -> bool:
    """Whether these few numbers have the shape of dates. Most columns of numbers do not."""
    texts = [str(number).removesuffix(".0") for number in numbers]
    return any(all(re.fullmatch(shape, text) for text in texts) for shape in _NUMBER_FORMS)


def _lacks_year(form: str) -> bool:
    return "%d" in form and bool(re.search("%[mbB]", form)) and not re.search("%[yY]", form)


def _are_surely_dates(dates: pd.Series, form: str) -> bool:
    """A year in full settles it. A shorter form needs evenly spaced dates over a month's end."""
    if "%Y" in form:
        return dates.dt.day_of_year.nunique() > 1
    spaces = dates.drop_duplicates().sort_values().diff().dt.days.dropna()
    if _lacks_year(form) and len(spaces) and spaces.max() > 93:  # The dates run past New Year.
        spaces = spaces.drop(spaces.idxmax())
    is_even = len(spaces) >= _FEWEST_DATES - 1 and spaces.min() == spaces.max() <= 14
    return bool(is_even and dates.dt.month.nunique() > 1)


def _fits(text: str, form: str) -> bool:
    try:
        return bool(dt.datetime.strptime(text, form))
    except ValueError:
        return False
