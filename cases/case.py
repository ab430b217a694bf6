"""A case: a system, its scenario, and what to measure and check."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..foundation.errors import InputError, suggest
from .draft import CaseError, Draft, Origin
from .overlay import Table, with_paths
from .paths import PathLike
from .schema import FORMAT, CaseFile

if TYPE_CHECKING:
    from ..master import Overview, Settings, System
    from .comparison import Comparison
    from .run import Progress, Run


@dataclass(frozen=True)
class Overlay:
    table: Table
    origin: Origin


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Made by `load_case` or `Case.from_table`. It never changes: its methods return copies."""

    name: str
    folder: Path
    """Where its file lies."""
    _draft: Draft
    _variants: Mapping[str, tuple[Overlay, ...]] = field(default_factory=dict)
    content: CaseFile = field(init=False)
    """Its validated keys, with absolute paths."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "content", self._draft.validated())
        for name, check in self.content.checks.items():
            if check.metric is not None and check.metric not in self.content.metrics and not check.variant:
                raise CaseError(
                    f"{self._draft.place('checks', name, 'metric')}: there is no metric '{check.metric}'. "
                    f"{suggest(check.metric, self.content.metrics)}"
                )

    def __repr__(self) -> str:
        return f"<Case {self.name}: {', '.join(self.content.components)}>"

    @classmethod
    def from_table(cls, table: Mapping[str, Any], *, folder: PathLike = ".", name: str = "case") -> Case:
        """A case from a dictionary shaped like the case file, whose paths are seen from `folder`."""
        from .loading import case_from

        return case_from(dict(table), Origin(name, Path(folder).absolute()), name)

    @property
    def label(self) -> str:
        """What it is called beside its variants."""
        return self.content.label

    @property
    def variants(self) -> tuple[str, ...]:
        return tuple(self._variants)

    @property
    def seeds(self) -> tuple[int, ...]:
        simulation = self.content.simulation
        return tuple(simulation.seeds or [simulation.seed or 0])

    @property
    def files(self) -> list[Path]:
        """The FMUs, Python files, data and references that it names."""
        named: dict[Path, None] = {}

        def note(path: str) -> str:
            named[Path(path)] = None
            return path

        with_paths(self._draft.table, note)
        return list(named)

    def variant(self, name: str) -> Case:
        """One variant as a case of its own, with the checks that name it. The label gives the case alone."""
        if name != self.label and name not in self._variants:
            choices = suggest(name, [self.label, *self._variants])
            raise InputError(f"The case {self.name} has no variant '{name}'. {choices}")
        own_checks = {
            key: {
                word: value for word, value in self._draft.table["checks"][key].items() if word != "variant"
            }
            for key, check in self.content.checks.items()
            if (check.variant or self.label) == name
        }
        draft = replace(self._draft, table=self._draft.table | {"checks": own_checks})
        if name != self.label:
            draft.table["label"] = name
        for overlay in self._variants.get(name, ()):
            draft = draft.overlaid(overlay.table, overlay.origin)
        return Case(self.name, self.folder, draft)

    def with_values(self, values: Mapping[str, Any], *, origin: str = "with_values") -> Case:
        """A copy with values named as for `--set`. Those of "simulation." hold for the variants too.

        `origin` says in messages where the values came from.
        """
        place = Origin(origin, Path.cwd())
        shared = {name: value for name, value in values.items() if name.startswith("simulation.")}
        overlays = (Overlay({"set": shared}, place),) if shared else ()
        variants = {name: (*earlier, *overlays) for name, earlier in self._variants.items()}
        return Case(self.name, self.folder, self._draft.with_values(values, place), variants)

    def with_overlay(self, table: Mapping[str, Any]) -> Case:
        """A copy with a dictionary shaped like the case file laid over it, as a variant is."""
        draft = self._draft.overlaid(dict(table), Origin("with_overlay", self.folder))
        return Case(self.name, self.folder, draft, self._variants)

    def to_toml(self, folder: PathLike | None = None) -> str:
        """The case itself, without its variants, as a file's text. Paths are seen from `folder` if given."""
        from .writing import toml_text

        def written(path: str) -> str:
            try:
                return Path(path if folder is None else os.path.relpath(path, folder)).as_posix()
            except ValueError:  # on another drive
                return Path(path).as_posix()

        table = with_paths(self.variant(self.label)._draft.table, written)
        return toml_text({"format": FORMAT} | {key: value for key, value in table.items() if value != {}})

    @property
    def settings(self) -> Settings:
        """The `[simulation]` table as the master takes it, with the first seed."""
        from ..master import Settings

        given = self.content.simulation.model_dump(exclude={"seed", "seeds"}, exclude_none=True)
        with self._draft.blaming("simulation", among={key: (key,) for key in given}):
            return Settings(**given, seed=self.seeds[0])

    def build(self) -> System:
        """A new system with the case's components, connections and scenario."""
        from .assembly import assemble

        return assemble(self).system

    def check(self, *, trials: bool = False) -> Overview:
        """Refuse whatever is wrong with the case itself, and say how it would run, without running it.

        With `trials`, suppliers' FMUs are first tried as before a run. Otherwise none of their code is run.
        """
        from .run import Runner

        return Runner(self.variant(self.label)).check(trials=trials)

    def run(
        self,
        out: PathLike | None = None,
        *,
        report: bool = True,
        supervised: bool = False,
        progress: Progress | None = None,
        checkpoint: str | Path | None = None,
        checkpoint_at: float | None = None,
        resume: str | Path | None = None,
    ) -> Run:
        """Run the case itself once, with its first seed. Files are written only if `out` names a folder.

        A run that fails or is interrupted raises, as `System.simulate` does, once its files are written.
        """
        from .comparison import compare
        from .run import RunOptions

        alone = self.variant(self.label).with_values({"simulation.seed": self.seeds[0]})
        options = RunOptions(
            report, supervised, progress, checkpoint=checkpoint, checkpoint_at=checkpoint_at, resume=resume
        )
        (run,) = compare(alone, out, options).runs
        if run.error:
            raise run.error
        return run

    def compare(
        self,
        out: PathLike | None = None,
        *,
        report: bool = True,
        supervised: bool = False,
        progress: Progress | None = None,
    ) -> Comparison:
        """Run the case and each variant over the seeds. A run that fails becomes a row with its cause."""
        from .comparison import compare
        from .run import RunOptions

        return compare(self, out, RunOptions(report, supervised, progress))
