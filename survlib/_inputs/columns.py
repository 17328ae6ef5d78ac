"""The columns that an analysis uses, reduced to complete rows and read as arrays."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn
from unicodedata import normalize

import numpy as np
import pandas as pd
from pandas.api import types

from survlib._base.errors import DataError, counted, listing, quote, warn
from survlib._base.options import suggestion
from survlib._inputs.censoring_names import names_censoring

SAMPLE_COLUMNS = ("set", "case", "weight")
YES_AND_NO = {"1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}
COMPETING = (
    " If they are causes, each of which prevents the others, use cumulative_incidence, "
    "cause_specific_cox or fine_gray (chapter 22, Competing risks)."
)


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas frame from a pandas or Polars frame, or from a dict of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if type(data).__module__.startswith("polars") and hasattr(data, "get_columns"):
        return pd.DataFrame(
            {column.name: _from_polars(column) for column in data.get_columns()}
        )
    if not isinstance(data, Mapping):
        raise DataError(
            f"The data must be a data frame or a dict of columns, not {type(data).__name__}. "
            "To open a file, use read_table(path)."
        )
    try:
        return pd.DataFrame(dict(data))
    except (TypeError, ValueError) as error:
        raise DataError(f"The columns do not form a table: {error}.") from None


def _from_polars(column: Any) -> Any:
    # Through NumPy, so that pyarrow is not needed.
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list())
    if type(column.dtype).__name__ == "Categorical":
        return pd.Categorical(column.to_list())
    return column.to_numpy()


def is_sample(frame: pd.DataFrame) -> bool:
    """Whether a table has the three columns that the samplers add."""
    return set(SAMPLE_COLUMNS) <= set(frame.columns)


def names_of(option: str, given: Any) -> list[Hashable]:
    """A list of column names from None, one name or several."""
    if given is None:
        return []
    if isinstance(given, pd.Series | pd.DataFrame):
        raise DataError(f"{option} takes names of columns of the data, not their values.")
    return list(given) if isinstance(given, list | tuple | pd.Index | np.ndarray) else [given]


@dataclass(frozen=True)
class Groups:
    """A code for each row, and the label of each code."""

    codes: np.ndarray
    labels: list[Any]


class Columns:
    """The named columns of a table, on the rows where none of them is missing.

    ``positions`` says where each remaining row stands in the user's table.
    """

    def __init__(self, data: Any, names: Iterable[Any], *, drop_missing: bool = True) -> None:
        frame = as_frame(data)
        numbers = pd.RangeIndex(len(frame))
        self._series = {name: _plain(frame, name, numbers) for name in _known(frame, names)}
        self._index = frame.index
        self.positions = np.arange(len(frame))
        missing = {name: pd.isna(series.values) for name, series in self._series.items()}
        missing = {name: rows for name, rows in missing.items() if rows.any()}
        if missing and not drop_missing:
            name = next(iter(missing))
            self.refuse(name, missing[name], "is missing", "Fill in or remove those rows.")
        incomplete = np.zeros(len(frame), dtype=bool)
        for rows in missing.values():
            incomplete |= rows
        where = ", ".join(f"{rows.sum():,} in {quote(name)}" for name, rows in missing.items())
        self.drop(incomplete, f"missing values ({where})" if missing else None)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, name: Hashable) -> pd.Series:
        return self._series[name]

    @property
    def index(self) -> pd.Index:
        """The user's labels of the remaining rows."""
        if len(self) == len(self._index):
            return self._index  # Indexing would lose a RangeIndex, before pandas 3.
        return self._index[self.positions]

    def drop(self, rows: np.ndarray, reason: str | None) -> None:
        """Leave out some rows, with a warning if there is a reason to give."""
        if rows.all():
            raise DataError(
                f"No rows are left after dropping those with {reason}."
                if reason
                else "The data have no rows to analyse."
            )
        if rows.any():
            if reason:
                warn(f"Dropped {counted(rows.sum(), 'row')} of {len(self):,} with {reason}.")
            self.positions = self.positions[~rows]
            self._series = {name: series[~rows] for name, series in self._series.items()}

    def refuse(self, name: Hashable, rows: np.ndarray, problem: str, remedy: str) -> NoReturn:
        """Raise an error that names the column, the first bad rows and the remedy."""
        first = np.flatnonzero(rows)[:3]
        cells = zip(self.index[first].tolist(), self[name].iloc[first].tolist())
        shown = ", ".join(f"{quote(value)} in row {quote(label)}" for label, value in cells)
        more = f", and {rows.sum() - 3:,} more" if rows.sum() > 3 else ""
        raise DataError(f"Column {quote(name)} {problem}: {shown}{more}. {remedy}")

    def is_duration(self, name: Hashable) -> bool:
        return self[name].dtype.kind == "m"

    def is_date(self, name: Hashable) -> bool:
        return self[name].dtype.kind == "M"

    def is_numeric(self, name: Hashable) -> bool:
        return self[name].dtype.kind in "biufm"

    def number(self, name: Hashable) -> np.ndarray:
        """Finite numbers. A timedelta is read in days."""
        series = self[name]
        if self.is_date(name):
            raise DataError(
                f"Column {quote(name)} holds dates, where numbers are needed. "
                "Subtract a starting date, or use follow_up."
            )
        if self.is_duration(name):
            series = series / pd.Timedelta(days=1)
        elif not self.is_numeric(name):
            series = parse_numbers(series)
            if series.isna().any():
                remedy = "Correct those cells, or make them missing."
                self.refuse(name, series.isna().to_numpy(), "is not a number", remedy)
        values = series.to_numpy(dtype=float)
        if not np.isfinite(values).all():
            self.refuse(name, ~np.isfinite(values), "is infinite", "Give a finite value.")
        return values

    def offset(self, name: Hashable | None) -> np.ndarray:
        return np.zeros(len(self)) if name is None else self.number(name)

    def non_negative(self, name: Hashable, noun: str) -> np.ndarray:
        values = self.number(name)
        if values.min() < 0:
            self.refuse(name, values < 0, f"has a negative {noun}", "Correct or remove them.")
        return values

    def weights(self, name: Hashable | None) -> np.ndarray:
        """Frequencies. Rows of weight zero leave, as rows repeated no times would."""
        if name is None:
            return np.ones(len(self))
        weight = self.non_negative(name, "weight")
        if not weight.any():
            raise DataError(f"Every weight in column {quote(name)} is zero.")
        self.drop(weight == 0, None)
        return weight[weight > 0]

    def indicator(
        self,
        name: Hashable,
        value: Any = None,
        option: str = "event_value",
        noun: str = "event",
    ) -> np.ndarray:
        """True where the event happened: 0/1, booleans or yes/no, unless ``value`` names it."""
        codes, found = _factorize_flags(self[name])
        levels = _in_order(found.tolist())
        spelled = [_spelling(level) for level in found.tolist()]
        is_yes_or_no = set(spelled) <= YES_AND_NO.keys()
        if value is None:
            if len(levels) > 20:
                raise DataError(
                    f"Column {quote(name)} has {len(levels):,} values, so it does not "
                    f"say yes or no. Name another column, or list the values in {option}."
                )
            if not is_yes_or_no:
                may_compete = noun == "event" and len(set(spelled)) > 2
                raise DataError(
                    f"Column {quote(name)} has the values {listing(levels)}. Say which is "
                    f"the {noun}, by giving that value as {option}=.{COMPETING * may_compete}"
                )
            if noun == "event" and names_censoring(name):
                warn(
                    f"Column {quote(name)} is named like a censoring flag, but 1 (yes, true) "
                    f"was read as the event. If it means censored, give {option}=0. If it "
                    f"does mean the event, as in some of R's data sets, give {option}=1."
                )
            return np.array([YES_AND_NO[word] for word in spelled]).take(codes)
        wanted = [_spelling(one) for one in names_of(option, value)]
        if is_yes_or_no:
            meant = {YES_AND_NO.get(word) for word in wanted}
            wanted = [word for word in spelled if YES_AND_NO[word] in meant]
        if not set(wanted) & set(spelled):
            raise DataError(
                f"{option}={quote(value)} does not occur in column {quote(name)}, "
                f"which has the values {listing(levels)}.{suggestion(value, levels)}"
            )
        is_event = np.isin(spelled, wanted)
        others = [level for level in levels if _spelling(level) not in wanted]
        if len(set(spelled) - set(wanted)) > 1:
            warn(f"In column {quote(name)}, {listing(others)} all count as no {noun}.")
        return is_event[codes]

    def groups(self, *names: Hashable) -> Groups:
        """The levels that occur, in a categorical's own order or else sorted.

        Several columns give a level for each combination, labelled by a tuple.
        """
        if not names:
            return Groups(np.zeros(len(self), dtype=np.intp), [None])
        if len(names) > 1:
            each = [self.groups(name) for name in names]
            table = np.column_stack([groups.codes for groups in each])
            found, codes = np.unique(table, axis=0, return_inverse=True)
            labels = [tuple(g.labels[c] for g, c in zip(each, row)) for row in found.tolist()]
            return Groups(codes.ravel(), labels)
        codes, levels = pd.factorize(self[names[0]], sort=True)
        labels = levels.tolist()
        if not self.is_numeric(names[0]):
            _warn_of_look_alikes(names[0], labels)
        return Groups(codes, labels)


def read_new_rows(new_data: Any, names: list[Any]) -> Columns:
    """Complete rows from a table, or one row from a Series or a dict of single values."""
    if isinstance(new_data, pd.Series):
        new_data = new_data.to_frame().T
    if isinstance(new_data, Mapping) and all(map(types.is_scalar, new_data.values())):
        new_data = {name: [value] for name, value in new_data.items()} or pd.DataFrame([{}])
    return Columns(new_data, names, drop_missing=False)


def parse_numbers(series: pd.Series) -> pd.Series:
    """Each cell as a number, or NaN where it is not one."""
    return pd.to_numeric(series.astype(str).str.strip(), errors="coerce").astype(float)


def _known(frame: pd.DataFrame, names: Iterable[Any]) -> list[Hashable]:
    names = [name for name in names if name is not None]
    for name in names:
        if not isinstance(name, Hashable) or isinstance(name, pd.Series):
            raise DataError(f"Give the name of one column, not a {type(name).__name__}.")
        if name not in frame.columns:
            raise DataError(
                f"There is no column {quote(name)}.{suggestion(name, frame.columns)} "
                f"The columns are {listing(frame.columns, most=20) or 'none'}."
            )
    return list(dict.fromkeys(names))


def _plain(frame: pd.DataFrame, name: Hashable, index: pd.Index | None = None) -> pd.Series:
    """One column in a NumPy or categorical type, with blank text counted as missing."""
    series = frame[name]
    if isinstance(series, pd.DataFrame):
        raise DataError(f"More than one column is called {quote(name)}. Rename one of them.")
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return pd.Series(series.to_numpy(), index, copy=False)
    series = pd.Series(series.array, index, series.dtype, copy=False)
    if series.dtype.kind == "c":
        raise DataError(f"Column {quote(name)} holds complex numbers. Give real ones.")
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if series.dtype.kind in "biuf":
        return series
    if series.dtype.kind == "m":
        return series.astype("timedelta64[ns]") if _is_arrow(series) else series
    if _is_arrow(series) and str(series.dtype).startswith("dictionary"):
        series = series.astype(object).astype("category")
    try:
        found = series.dropna().unique()
    except (TypeError, NotImplementedError):
        raise DataError(f"Column {quote(name)} must hold one value in each cell.") from None
    series = series.mask(
        series.isin([v for v in found if isinstance(v, str) and not v.strip()])
    )
    if isinstance(series.dtype, pd.CategoricalDtype) or series.dtype.kind == "M":
        return series
    kind = types.infer_dtype(series.dropna().astype(object))
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        is_exact = kind == "integer"  # pandas refuses NaT among them, unless told to coerce.
        return pd.to_numeric(series, errors="coerce") if is_exact else parse_numbers(series)
    converted = {"boolean": "boolean", "timedelta": "timedelta64[ns]", "date": "datetime64[s]"}
    return series.astype((converted | {"datetime": "datetime64[s]"}).get(kind, object))


def _factorize_flags(series: pd.Series) -> tuple[np.ndarray, Any]:
    """As ``pd.factorize``, but zeros and ones are their own codes."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biu":
        values = series.to_numpy()
        if values.min() == 0 and values.max() == 1:
            return values.astype(np.intp, copy=False), np.array([0, 1], values.dtype)
    return pd.factorize(series)


def _is_arrow(series: pd.Series) -> bool:
    return isinstance(series.dtype, pd.ArrowDtype)


def _spelling(value: object) -> str:
    """One spelling for 1, 1.0, True and " 1 ", and for "Dead" and "dead"."""
    text = str(int(value) if isinstance(value, bool | np.bool_) else value)
    return normalize("NFKC", text).strip().casefold().removesuffix(".0")


def _in_order(values: list[Any]) -> list[Any]:
    try:
        return sorted(values)
    except TypeError:
        return sorted(values, key=str)


def _warn_of_look_alikes(name: Hashable, labels: list[Any]) -> None:
    seen: dict[str, Any] = {}
    for label in labels:
        bare = "".join(normalize("NFKC", str(label)).casefold().split())
        twin = seen.setdefault(bare.replace("’", "'").removesuffix("."), label)
        if twin is not label:
            warn(
                f"Column {quote(name)} has the levels {listing([twin, label])}, which differ "
                "only by case, spaces or punctuation. "
                "They are kept apart; recode them if they are the same."
            )
            return
