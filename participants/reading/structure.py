"""Which inputs each variable follows at once. Whatever is missing or wrong is read as "all of them"."""

from dataclasses import replace

from ...foundation.safe_xml import Element
from ..description import Role, VariableInfo
from .manifest import Defect
from .variables import VariableReader

Dependencies = frozenset[str] | None

_GIVEN = (Role.INPUT, Role.PARAMETER)
_ALL_INPUTS = "so it is taken to depend on all inputs"


class StructureReader:
    def __init__(self, root: Element, fmi: int, reader: VariableReader, defects: list[Defect]) -> None:
        self._root = root
        self._fmi = fmi
        self._reader = reader
        self._defects = defects
        self.undeclared: list[str] = []
        """The outputs that legally leave their dependencies open."""
        self.doubtful_states: list[str] = []
        """Those with a derivative, in a model that lists no states."""
        self._spellings: dict[tuple[str, int], set[str]] = {}
        for name in reader.inputs:
            self._spellings.setdefault(_identity(reader.variables[name]), set()).add(name)

    def variables(self) -> dict[str, VariableInfo]:
        """The reader's variables, which are given their dependencies."""
        reader = self._reader
        if self._fmi == 1:
            stepping = initial = self._direct_dependencies()
        else:
            paths = ("Outputs/Unknown", "InitialUnknowns/Unknown")
            stepping, initial = map(self._listed, paths if self._fmi == 2 else ("Output", "InitialUnknown"))
            self._check_outputs(stepping)
        states, variables = reader.derivatives(), reader.variables
        if not self._spellings:
            return variables
        told_of = stepping.keys() | initial.keys() | states.keys() | reader.exact
        for name in (*told_of, *(alias for alias, own in reader.aliases.items() if own in told_of)):
            variable, own_name = variables[name], reader.aliases.get(name, name)
            if variable.role in _GIVEN:
                continue
            now = stepping.get(own_name, frozenset() if own_name in states else variable.depends_on)
            at_first = frozenset() if own_name in reader.exact else initial.get(own_name, variable.depends_on)
            if (now, at_first) != (variable.depends_on, variable.initially_depends_on):
                variables[name] = replace(variable, depends_on=now, initially_depends_on=at_first)
        return variables

    def states(self, needed: bool) -> tuple[dict[str, str], int]:
        """Each state's derivative, in the order of the state vector, and that vector's length."""
        path, key = (
            ("Derivatives/Unknown", "index")
            if self._fmi == 2
            else ("ContinuousStateDerivative", "valueReference")
        )
        listed = [self._named(entry.get(key, "")) for entry in self._root.iterfind(f"ModelStructure/{path}")]
        if needed and not listed:
            unlisted = self._unlisted_states()
            return unlisted, len(unlisted)
        state_of = {derivative: state for state, derivative in self._reader.derivatives().items()}
        return {state_of[name]: name for name in listed if name in state_of}, len(listed)

    def _unlisted_states(self) -> dict[str, str]:
        """A variable may have a derivative and be no state. But then it has no exact start of its own."""
        reader, known = self._reader, self._reader.variables
        pairs = {
            state: derivative
            for state, derivative in reader.derivatives().items()
            if known[state].continuous and {known[state].role, known[derivative].role}.isdisjoint(_GIVEN)
        }
        if reader.exact.isdisjoint(pairs) and self._root.find("ModelStructure/*") is not None:
            self.doubtful_states = list(pairs) if self._fmi == 2 else []  # FMI 3 can be asked
            return {}
        for state, derivative in pairs.items():
            problem = f"the model structure lacks '{derivative}', so '{state}' is taken to be a state"
            self._note(reader.elements[derivative], problem)
        return pairs

    def _direct_dependencies(self) -> dict[str, Dependencies]:
        found: dict[str, Dependencies] = {}
        for name, element in self._reader.elements.items():
            if (listed := element.find("DirectDependency")) is not None:
                names = [(entry.text or "").strip() for entry in listed]
                found[name] = self._inputs_among(names, listed, name)
        return found

    def _listed(self, path: str) -> dict[str, Dependencies]:
        found: dict[str, Dependencies] = {}
        for entry in self._root.iterfind(f"ModelStructure/{path}"):
            handle = entry.get("index" if self._fmi == 2 else "valueReference", "")
            name = self._named(handle)
            if name is None:
                self._note(entry, f"the model structure refers to variable {handle!r}, which does not exist")
                continue
            handles, kinds = entry.get("dependencies"), entry.get("dependenciesKind")
            if handles is None:
                found[name] = None
                if self._spellings and path.startswith("Output"):
                    self.undeclared.append(name)
            elif kinds is not None and len(kinds.split()) != len(handles.split()):
                self._note(entry, f"'{name}' has unequal numbers of dependencies and kinds, {_ALL_INPUTS}")
                found[name] = None
            else:
                found[name] = self._inputs_among([self._named(each) for each in handles.split()], entry, name)
        return found

    def _inputs_among(self, names: list, entry: Element, dependent: str) -> Dependencies:
        known = self._reader.variables
        if not all(name in known for name in names):
            self._note(entry, f"'{dependent}' depends on a variable that does not exist, {_ALL_INPUTS}")
            return None
        # A dependency may name an input by any of its aliases.
        return frozenset(each for name in names for each in self._spellings.get(_identity(known[name]), ()))

    def _check_outputs(self, listed: dict[str, Dependencies]) -> None:
        elements, outputs = self._reader.elements, self._reader.outputs
        for name in sorted(listed.keys() - set(outputs)):
            self._note(elements[name], f"the model structure lists '{name}' as an output, which it is not")
        for name in outputs:
            if name not in listed:
                self._note(elements[name], f"the model structure lacks the output '{name}', {_ALL_INPUTS}")
                listed[name] = None

    def _named(self, handle: str) -> str | None:
        handle = handle.strip()
        return self._reader.by_handle.get(int(handle)) if handle.isdecimal() and len(handle) < 12 else None

    def _note(self, element: Element, problem: str) -> None:
        self._defects.append(Defect(problem, element.sourceline))


def _identity(variable: VariableInfo) -> tuple[str, int]:
    return variable.kind, variable.reference
