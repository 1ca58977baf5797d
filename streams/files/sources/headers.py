"""Find the table in a source, its header under any titles, and the role of each column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rules.errors import InputError, quoted, unknown
from streams.files.sources.delimited import Table, is_blank
from streams.files.sources.vocabulary import Vocabulary, spellings
from streams.spellings.text import fold

MAX_TITLE_ROWS = 100


@dataclass(frozen=True)
class Header:
    """The row that names most roles. `score` counts them; at 0 it is just the first row."""

    table: Table
    line: int
    names: list[str]
    score: int

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {problem}" if self.line > 0 else problem)

    def chosen(self, given: Mapping[str, str]) -> dict[str, int]:
        """The column of each role that `--column` names."""
        named = {role: name for role, name in given.items() if name}
        return {role: self.index_of(name, f"--column {role}") for role, name in named.items()}

    def index_of(self, wanted: str, flag: str) -> int:
        """The column that an option names, or numbers from 1."""
        for tidy in (str.strip, fold):
            matches = [at for at, name in enumerate(self.names) if tidy(name) == tidy(wanted) != ""]
            if len(matches) > 1:
                raise self.error(
                    f"{flag}: columns {matches[0] + 1} and {matches[1] + 1} are both called "
                    f"{quoted(wanted)}; give the number of one in place of the name"
                )
            if matches:
                return matches[0]
        if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        problem = unknown("column", wanted, [name[:60] for name in self.names if name])
        raise self.error(f"{flag}: {problem}")

    def named(self, words: Sequence[str], among: Sequence[int] | None = None) -> list[int]:
        """The columns that bear the most preferred of a role's names."""
        among = range(len(self.names)) if among is None else among
        spelled = {index: spellings(self.names[index]) for index in among}
        for word in words:
            exact = [index for index in among if spelled[index][:1] == (word,)]
            if matches := exact or [index for index in among if word in spelled[index]]:
                return matches
        return []

    def lacking(self, role: str, called: str) -> InputError:
        named = [quoted(name, 40) for name in self.names if name]
        choices = f"the columns are {', '.join(named[:12])}{', ...' if len(named) > 12 else ''}"
        if self.names == [str(index + 1) for index in range(len(self.names))]:
            choices = f"there is no header, so give its number, from 1 to {len(self.names)}"
        return self.error(
            f"no column is known as the {called}; name it with --column {role}=NAME ({choices})"
        )

    def doubled(self, role: str, columns: Sequence[int]) -> InputError:
        first, second = (f"{at + 1} {quoted(self.names[at])}" for at in columns[:2])
        return self.error(
            f"columns {first} and {second} could both be the {role}; choose one, as in "
            f"--column {role}={columns[0] + 1}"
        )


def find_header(tables: list[Table], vocabulary: Vocabulary, given: Mapping[str, str]) -> Header:
    roles = {word: role for role, words in vocabulary.items() for word in words}
    roles |= {fold(name): role for role, name in given.items() if not name.isdecimal()}
    roles.pop("", None)
    headers = [header for table in tables if (header := _best_row(table, roles))]
    if not headers:
        raise InputError("the file is empty")
    if tables[0].sheet is None:
        # Titles split at spaces are full of our words, so spaces are the last resort.
        usual = [header for header in headers if header.table.separator != " "] or headers
        best = max(usual, key=lambda header: header.score)
        has_only_spaces = not best.score and best.table.separator not in best.table.text.head
        if len(best.names) == 1 and (has_only_spaces or headers[-1].score > max(best.score, 1)):
            return headers[-1]
        return best
    best = max(headers, key=lambda header: header.score)
    rivals = [header for header in headers if header.score >= min(best.score, 2)]
    if len(rivals) > 1:
        sheets = ", ".join(quoted(header.table.sheet) for header in rivals)
        raise InputError(f"the sheets {sheets} could each be it; give --sheet")
    return best


def _best_row(table: Table, roles: Mapping[str, str]) -> Header | None:
    best, best_rank = None, (-1, 0, 0)
    for line, row in zip(*table.head(size=MAX_TITLE_ROWS), strict=True):
        if is_blank(row):
            continue
        names = [cell.replace("\ufeff", "").strip().strip('"') for cell in row]
        found = [role for name in names if (role := _role_of(name, roles))]
        # Of two rows that name as many roles, a title is the narrower.
        rank = len(set(found)), len(found), sum(map(bool, names)) if found else 0
        if rank > best_rank:
            best, best_rank = Header(table, line, names, rank[0]), rank
    if best and best.score and _has_row_numbers(best):
        return replace(best, names=["", *best.names])
    return best


def _has_row_numbers(header: Header) -> bool:
    """R numbers the rows, and writes no name above the numbers."""
    rows = [row for row in header.table.head(header.line + 1, 20).rows if not is_blank(row)]
    return bool(rows) and all(
        len(row) == len(header.names) + 1 and row[0] == str(number) and row[-1].strip()
        for number, row in enumerate(rows, 1)
    )


def _role_of(name: str, roles: Mapping[str, str]) -> str | None:
    if len(name) > 200 or not any(map(str.isalpha, name)):
        return None
    return next((roles[word] for word in (fold(name), *spellings(name)) if word in roles), None)
