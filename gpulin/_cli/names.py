"""What the names in a header say about their columns."""

import collections
import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from gpulin._cli.cells import looks_numeric

_LABEL = re.compile(
    r"(?i:(.*[\s_.-])?(id|index|idx|no|nr|num|number|row|problem|case|sample|run|name|label|key"
    r"|count|step|epoch|frame|iteration|trial|year|day)\.?|#|unnamed.*|"
    r"|(.*[\s_.-])?(time|timestamp|date|datetime|zeit|datum)([\s_./]+[^\W\d]+)?)|.*[a-z]I[dD]"
)
_UNIT = re.compile(r"(?<=\w)\s*[(\[][^()\[\]]*[^\W\d][^()\[\]]*[)\]]$")
_NUMBERED = re.compile(r"(|.*\D)(?<!\d[.,])(\d{1,9})\D*", re.DOTALL)
_AUTOMATIC = re.compile(r"|V|X|Var|(?i:col|column|field|spalte)[\s_.]?")  # stems, as in R's V1
_POWERS_IN_WORDS = [
    r"[ck]onst\w*|intercept|offset|bias|zeroth",
    r"lin|lin[eé]a\w+|slope|first",
    r"quad|[qc]uadr\w+|squared?|sq|second",
    r"cubed?|[ck][uú]bi\w+|third",
    r"quartic|fourth",
    r"quintic|fifth",
]


class _Power(NamedTuple):
    power: int
    stem: str | None = None  # what stands before the number, if the name has one


def _plain(name: str) -> str:
    """Without a unit in brackets, and with x² as x^2."""
    name = re.sub(r"([⁰¹²³⁴-⁹]+)", r"^\1", _UNIT.sub("", name.strip()))
    return unicodedata.normalize("NFKC", name)


def is_label(name: str) -> bool:
    """Whether a column of this name is likely to tell the rows apart, and hold no coefficient."""
    return bool(_LABEL.fullmatch(_plain(name)))


def _power(name: str, among_words: bool) -> _Power | None:
    if name == "1" and among_words:
        return _Power(0)
    if numbered := _NUMBERED.fullmatch(name):
        return _Power(int(numbered[2]), numbered[1])
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    for power, pattern in enumerate(_POWERS_IN_WORDS):
        if any(re.fullmatch(pattern, word) for word in words):
            return _Power(power)
    return None


def _ranges(numbers: Sequence[int]) -> str:
    """As --columns takes them, such as 1-2,4-11,3."""
    runs: list[list[int]] = []
    for n in numbers:
        if runs and abs(n - runs[-1][-1]) == 1:
            runs[-1].append(n)
        else:
            runs.append([n])
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


class Names:
    """The names of some columns, by the column's index in the file."""

    def __init__(self, names: dict[int, str]) -> None:
        self.names = {k: _plain(name) for k, name in names.items()}
        among_words = sum(name.isdigit() for name in self.names.values()) == 1
        are_places = any(looks_numeric(x) and not x.isdigit() for x in self.names.values())
        self.powers = {
            k: power
            for k, x in self.names.items()
            if not (are_places and looks_numeric(x)) and (power := _power(x, among_words))
        }
        stems = collections.Counter(p.stem for p in self.powers.values() if p.stem is not None)
        self.stem = next((stem for stem, count in stems.most_common(1) if count > 1), None)
        self.family = [k for k, p in self.powers.items() if p.stem == self.stem is not None]
        # A bare x is the first power beside 1 or x^2. Beside x.1 it starts a list of copies.
        variables = {stem.rstrip("^*") for stem in stems}
        for k, name in self.names.items():
            if name in variables or (among_words and len(self.names) == 2 and name != "1"):
                self.powers.setdefault(k, _Power(1))
            elif f"{name}." in stems:
                self.powers.setdefault(k, _Power(0))

    def vouch(self) -> bool:
        """Whether a person, and no program, has named every column as one of a series."""
        return len(self.family) == len(self.names) and not self.are_automatic()

    def are_automatic(self) -> bool:
        return self.stem is not None and bool(_AUTOMATIC.fullmatch(self.stem))

    def stranger(self, are_samples: bool) -> int | None:
        """A column that does not belong with the numbered ones."""
        columns = list(self.names)
        if self.family[:2] == columns[:2]:
            expected = set(self.family)
            if are_samples:  # t2.5 goes with t1 and t2
                expected |= {
                    k
                    for k, x in self.names.items()
                    if re.match(rf"{re.escape(self.stem or '')}-?\d", x)
                }
        elif self.family and not are_samples:
            expected = set(self.powers)
        else:
            expected = set(columns)
        return next((k for k in columns if k not in expected), None)

    def disorder(self, are_samples: bool) -> str | None:
        """Why the columns cannot be taken from left to right, and what to give instead."""
        columns = list(self.names)
        found = {k: self.powers[k].power for k in columns if k in self.powers}
        falls = len(found) > 1 and all(a > b for a, b in itertools.pairwise(found.values()))
        if falls or (found.get(columns[-1]) == 0 and len(found) == 1 < len(columns)):
            order = _ranges([k + 1 for k in reversed(columns)])
            return f"the columns seem to descend. Give --columns {order}, or --columns all."
        all_numbered = all(p.stem is not None for p in self.powers.values())
        if are_samples:
            found = {k: found[k] for k in self.family}
        elif not self.family and all_numbered and len(set(found.values())) < len(columns):
            return None  # the numbers in these names may mean anything
        powers = list(found.values())
        is_series = len(powers) > 1 and max(powers) - min(powers) + 1 == len(set(powers))
        if is_series and len(set(powers)) == len(columns) and powers != sorted(powers):
            order = _ranges([k + 1 for k in sorted(found, key=found.__getitem__)])
            return f"the columns seem out of order. Give --columns {order}, or --columns all."
        if are_samples or (len(powers) < 2 and 0 not in powers):
            return None
        offsets = {found[k] - place for place, k in enumerate(columns) if k in found}
        are_exponents = any(p.stem and p.stem[-1] in "^*" for p in self.powers.values())
        if offsets == {0} or (offsets == {1} and all_numbered and not are_exponents):  # c1, c2
            return None
        if len(offsets) == 1 and self.are_automatic() and len(self.family) == len(columns):
            return None
        return (
            "by these names, the columns are not the powers 0, 1, 2 and so on. Add columns of "
            "zeros for powers that are skipped, and list the coefficients in ascending order "
            "with --columns, or give --columns all."
        )
