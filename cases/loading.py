"""From a name or a file to a `Case`."""

from dataclasses import replace
from pathlib import Path

from ..foundation.errors import InputError, suggest
from ..foundation.limits import SYSTEM_DEPTH
from .case import Case, Overlay
from .catalog import shipped_cases
from .draft import CaseError, Draft, Origin
from .overlay import Table
from .paths import PathLike, absolute_path, existing_file
from .run_log import logged_warnings
from .schema import FORMAT, check_variant_name
from .source import Source

_NOT_INHERITED = ("description", "notes", "label", "checks")
_NOT_IN_A_VARIANT = ("format", "extends", "label", "variants")
_SUFFIXES = (".toml", ".ssp", ".ssd", ".fmu")


def load_case(case: PathLike) -> Case:
    """A shipped case by its name, or a `.toml`, `.ssp`, `.ssd` or single `.fmu` file."""
    path = case_path(str(case), Path.cwd())
    shown = str(case) if Path(case).suffix.lower() in _SUFFIXES else str(path)
    origin = Origin(shown, path.parent)
    match path.suffix.lower():
        case ".fmu":
            from .single_fmu import single_fmu_table

            table = single_fmu_table(path)
        case ".ssp" | ".ssd":
            from .ssp import read_ssp

            with logged_warnings() as warnings:
                table = read_ssp(path)
            origin = replace(origin, warnings=tuple(warnings))
        case _:
            source = Source.read(path, shown)
            table, origin = source.table(), Origin(shown, path.parent, source, warnings=source.warnings)
    return case_from(table, origin, path.parent.name if path.name == "case.toml" else path.stem)


def case_path(reference: str, folder: Path) -> Path:
    """The file that a CASE argument stands for. A folder stands for its `case.toml`."""
    shipped = shipped_cases()
    if reference in shipped:
        return shipped[reference]
    path = absolute_path(reference, folder)
    if path.suffix.lower() in _SUFFIXES:
        return existing_file(reference, folder)
    try:
        for candidate in (path / "case.toml", Path(f"{path}.toml")):
            if candidate.is_file():
                return candidate
        is_file = path.is_file()
    except OSError as error:
        raise InputError(f"Cannot read {reference[:200]}: {error.strerror}.") from None
    kinds = "a .toml, .ssp, .ssd or .fmu file"
    if is_file:
        raise InputError(f"{reference} is not a case. Give a shipped case's name, or {kinds}.")
    raise InputError(
        f"There is no shipped case '{reference}'. {suggest(reference, shipped)} "
        f"`wetend list` shows them all; a case of your own is {kinds}."
    )


def case_from(table: Table, origin: Origin, name: str) -> Case:
    variants = _variants(table, origin)
    case = Case(name, origin.folder, _draft(table, origin, ()), variants)
    for key, check in case.content.checks.items():
        if check.variant not in (None, case.label, *variants):
            raise CaseError(
                f"{origin.place('checks', key, 'variant')}: there is no variant '{check.variant}'. "
                f"{suggest(str(check.variant), [case.label, *variants])}"
            )
    for label in (case.label, *variants):
        _refuse_checks_outside_the_run(case.variant(label))
    return case


def _draft(table: Table, origin: Origin, extended_by: tuple[Path, ...]) -> Draft:
    version = table.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        newer = type(version) is int and version > FORMAT
        remedy = "Upgrade wetend to read it." if newer else f"Write format = {FORMAT}."
        raise CaseError(
            f"{origin.place('format')}: this release reads format {FORMAT}, not {version!r}. {remedy}"
        )
    base = _base(table["extends"], origin, extended_by) if "extends" in table else Draft()
    own = {key: value for key, value in table.items() if key not in ("extends", "variants")}
    return base.without(*_NOT_INHERITED).overlaid(own, origin)


def _base(reference: object, origin: Origin, extended_by: tuple[Path, ...]) -> Draft:
    try:
        if not isinstance(reference, str):
            raise InputError("it must be a shipped case's name or a file's, in quotes.")
        path = case_path(reference, origin.folder)
        if path.resolve() in extended_by:
            raise InputError(f"{path.name} extends itself, directly or through others. Break the circle.")
        SYSTEM_DEPTH.check(len(extended_by), "The chain of cases")
        if path.suffix.lower() != ".toml":
            return load_case(path)._draft
        source = Source.read(path, str(path))
    except InputError as error:
        raise CaseError(f"{origin.place('extends')}: {error}") from None
    base = Origin(str(path), path.parent, source, warnings=source.warnings)
    return _draft(source.table(), base, (*extended_by, path.resolve()))


def _variants(table: Table, origin: Origin) -> dict[str, tuple[Overlay, ...]]:
    written = table.get("variants", {})
    if not isinstance(written, dict):
        raise CaseError(f"{origin.place('variants')}: write each as a table of its own, [variants.NAME].")
    taken = {str(table.get("label", "base")).casefold()}
    for name, overlay in written.items():
        try:
            check_variant_name(name)
            if not isinstance(overlay, dict):
                raise ValueError(f"write it as a table of its own, [variants.{name}].")
            if name.casefold() in taken:
                raise ValueError("the case itself (its label) or another variant has this name. Rename one.")
            for key in overlay.keys() & _NOT_IN_A_VARIANT:
                raise ValueError(f"'{key}' belongs at the top of the file, not in a variant.")
        except ValueError as error:
            raise CaseError(f"{origin.place('variants', name)}: {error}") from None
        taken.add(name.casefold())
    return {name: (Overlay(overlay, origin.within("variants", name)),) for name, overlay in written.items()}


def _refuse_checks_outside_the_run(case: Case) -> None:
    """Such a check would be skipped in every run, and so could never fail."""
    simulation = case.content.simulation
    for check in case.content.checks.values():
        window = case.content.metrics[check.metric].window if check.metric else None
        if window and (window[0] < simulation.start or window[1] > simulation.stop):
            raise CaseError(
                f"{case._draft.place('metrics', str(check.metric), 'window')}: the run lasts from "
                f"{simulation.start:g} to {simulation.stop:g} s, so this metric cannot be checked. "
                "Move the window, or lengthen the run."
            )
