"""Which contracts a command or a call is about, and where their terms come from."""

from dataclasses import dataclass
from pathlib import Path

from rules.errors import InputError, quoted, unknown
from rules.rulebook.contracts import Contracts, load_contracts
from rules.rulebook.loading import Rulebook, load_rulebook
from rules.rulebook.terms import Contract


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} line {line}: the text is not UTF-8; save it as UTF-8") from None


@dataclass(frozen=True)
class TermsFiles:
    """The user's contracts file and rulebook, where given."""

    contracts_file: Path | None = None
    rulebook_file: Path | None = None
    recorded: Contracts | None = None  # a live service's, which stand in for both

    def rulebook(self) -> Rulebook:
        path = self.rulebook_file
        return load_rulebook(read_text(path), str(path)) if path else load_rulebook()

    def contracts(self) -> Contracts:
        if self.recorded:
            return self.recorded
        path, rulebook = self.contracts_file, self.rulebook()
        if path is None:
            return load_contracts(rulebook)
        return load_contracts(rulebook, read_text(path), str(path))


def under_policy(contracts: Contracts, policy: str | int | None) -> Contracts:
    """The contracts with one policy in force at every date."""
    if policy is None:
        return contracts
    policy = str(policy)
    names = {name for terms in contracts.values() for name in terms.product.policies}
    if policy not in names:
        raise InputError(unknown("--policy", policy, names))
    rulebook = contracts.rulebook.with_policy_throughout(policy)
    return Contracts(rulebook, contracts.entries, "--policy")


@dataclass(frozen=True)
class ContractChoice:
    """The contracts that a command is about: those named, one defined on the spot, or all."""

    terms: TermsFiles
    names: tuple[str, ...] = ()
    product: str | None = None

    def contracts(self) -> Contracts:
        defined = self.terms.contracts()
        entries = defined.entries
        if self.product is not None:
            if self.product not in defined.rulebook.products:
                raise InputError(unknown("--product", self.product, defined.rulebook.products))
            names = self.names or (self.product.upper(),)
            chosen = {name: self._defined_here(name, entries.get(name)) for name in names}
            return Contracts(defined.rulebook, chosen, "--contract")
        for name in self.names:
            if name not in entries:
                problem = unknown("--contract", name, entries)
                raise InputError(f"{problem} (--product or --contracts defines another)")
        named = {name: entries[name] for name in self.names or entries}
        return Contracts(defined.rulebook, named, "--contract")

    def _defined_here(self, name: str, entry: Contract | None) -> object:
        if entry and entry.product == self.product:
            return entry
        if entry and self.terms.contracts_file:
            raise InputError(
                f"{self.terms.contracts_file}: {name} has product {quoted(entry.product)}, "
                f"not {quoted(self.product)}; drop --product, or give --contract another name"
            )
        return {"product": self.product, "underlying": entry.underlying if entry else name}
