"""Problems as plain dictionaries: from a problem file, or a stored one."""

import dataclasses
import json
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from .._model.declarations import methods
from .._model.goals.element_model import ElementModel
from .._model.goals.goal import Goal
from .._model.goals.mask import Mask
from .._model.goals.target import Target
from .._model.layouts.layout import Layout
from .._model.options import Method
from .._model.plain import FILE_KEYS, READERS, Plain, joined, to_plain
from .._model.problem import Band, Problem
from .._model.specified.feeds import MAX_BEAMS, beam_place
from .._model.specified.subarrays import Subarrays
from .._model.weights import Weights
from .._pattern.array import Array
from .._pattern.coupling import MAX_COUPLED, Coupling
from .._pattern.element import ElementPattern
from .._pattern.embedded import EmbeddedPattern
from .._util.checks import (
    LIGHT_SPEED,
    brief,
    choice,
    instance,
    integer,
    several,
    suggestion,
    wave_speed,
    wavelength_of,
    within,
)
from .._util.files import decoded, naming, read_bytes
from .._util.record import Record
from .coupling import CouplingFiles, has_wildcards, with_options
from .elements import element_in
from .formats import signatures
from .layouts import layout_in
from .source import OPTIONS, Source
from .targets import target_in

R = TypeVar("R", bound=Record)

# Fields that hold data. A problem file names a file for each, as `<field>_file`.
_DATA: dict[str, type[Record]] = {
    "sites": Array,
    "start": Array,
    "element": ElementPattern,
    "target": Target,
}
_LISTS: dict[str, type[Record]] = {"mask": Mask, "patterns": EmbeddedPattern}  # lists of tables
_TOP_KEYS = [FILE_KEYS.get(key, key) for key in Problem.__dataclass_fields__]
_OF_A_RUN = {
    "seed": "--seed or rng=, or in a sweep seeds",
    "time_limit": "--time-limit or time_limit=",
    "workers": "--workers or workers=",
}
_SHAPES = {"sector": Target.sector, "cosecant": Target.cosecant}


class Reader:
    """Builds records from tables. It reads each named file once, relative to `folder`.

    Stored problems have no folder: they hold their data, or come with the `files` that were read.
    """

    def __init__(self, folder: Path | None = None, files: Plain | None = None) -> None:
        self._folder, self._speed = folder, LIGHT_SPEED
        self.sources: list[Source] = []  # the files that it has read
        self._files = {key: self._data(key.split()[0], data) for key, data in (files or {}).items()}

    def files(self) -> Plain:
        return {key: to_plain(data) for key, data in self._files.items()}

    def problem(self, plain: Plain) -> Problem:
        values = {key: value for key, value in plain.items() if key != "$schema"}
        _check_keys(values, _TOP_KEYS)
        self._speed = wave_speed("wave_speed_m_s", values.get("wave_speed_m_s"))
        if "wavelength_m" in values:
            wavelength = wavelength_of(values.get("frequency_hz"), values.pop("wavelength_m"))
            values["frequency_hz"] = self._speed / (wavelength or 1)
        frequencies = [values.get("frequency_hz")]
        _take_sites_from_patterns(values)
        beams = self._beams(values) if "beam" in values else {}
        self._layout_and_goal(values)
        values |= beams
        if "subarrays" in values:
            with within("[subarrays]"):
                values["subarrays"] = self._record(Subarrays, values["subarrays"], [])
        if "coupling" in values:
            with within("[coupling]"):
                values["coupling"] = self._coupling(values["coupling"], frequencies[0])
        for index, side in enumerate(("transmit", "receive")):
            if side in values:
                with within(f"[{side}]"):
                    _check_keys(_table(values[side]), ["layout"])
                with within(f"[{side}.layout]"):
                    table = values[side].get("layout", {})
                    values[side] = self._record(Layout, table, [values.get("frequency_hz")])
                frequencies = [values.get("frequency_hz")] * (index + 1)
        if "band" in values:
            tables = values.pop("band")
            if not isinstance(tables, list):
                raise TypeError("each band must be a [[band]] table, with two brackets")
            values["bands"] = [self._band(i, table) for i, table in enumerate(tables)]
            frequencies = [band.frequency_hz for band in values["bands"]]
        frequencies *= len(beams.get("beams", [None]))
        if "method" in values:
            with within("[method]"):
                values["method"] = self.method(values["method"], frequencies)
        return Problem(**values)

    def method(self, table: object, frequencies: list[Any]) -> Method:
        options = dict(_table(table))
        kind = methods()[choice("name", options.pop("name", "auto"), methods())]
        return self._record(kind, options, frequencies)

    def _layout_and_goal(self, values: Plain) -> None:
        for name, kind in (("layout", Layout), ("weights", Weights), ("goal", Goal)):
            if name in values:
                with within(f"[{name}]"):
                    table = joined(_table(values[name])) if kind is Weights else values[name]
                    values[name] = self._record(kind, table, [values.get("frequency_hz")])

    def _beams(self, values: Plain) -> Plain:
        """Takes the goal and the beams out of `values`. Only their unions need be whole goals."""
        tables, frequencies = values.pop("beam"), [values.get("frequency_hz")]
        if not isinstance(tables, list):
            raise TypeError("each beam must be a [[beam]] table, with two brackets")
        integer("the number of beams", len(tables), 1, MAX_BEAMS)
        with within("[goal]"):
            common = _table(values.pop("goal", {}))
            _check_keys(common, _keys_of(Goal))
        beams, inherited = [], dict[str, Any]()
        for index, table in enumerate(tables):
            with within(f"beam {index}:"):
                _check_keys(_table(table), _keys_of(Goal))
            own = {key.removesuffix("_file") for key in table}
            rest = {k: v for k, v in common.items() if k.removesuffix("_file") not in own}
            with within(beam_place(index, bool(rest))):
                whole = self._record(Goal, rest | table, frequencies)
            beams.append(Goal()._with(**{key: getattr(whole, key) for key in own}))
            # A stored result repeats in each beam what that beam takes from the goal.
            repeated = (key for key in table if repr(table[key]) == repr(common.get(key)))
            names = (key.removesuffix("_file") for key in (*rest, *repeated))
            inherited |= {name: getattr(whole, name) for name in names}
        try:
            goal = self._record(Goal, common, frequencies)
        except ValueError:  # such as null_depth_db, where each beam has its own nulls_deg
            goal = Goal()._with(**inherited)
        return {"goal": goal, "beams": beams}

    def _band(self, index: int, table: object) -> Band:
        with within(f"band {index}:"):
            values = dict(_table(table))
            _check_keys(values, list(Band.__dataclass_fields__))
            self._layout_and_goal(values)
            return self._record(Band, values, [])

    def _record(self, kind: type[R], table: object, frequencies: list[Any]) -> R:
        values, fields = dict(_table(table)), kind.__dataclass_fields__
        data = [name for name in fields if name in _DATA]
        _check_keys(values, _keys_of(kind))
        for name in _LISTS.keys() & values.keys():
            values[name] = self._list(name, values[name])
        for name in data:
            if f"{name}_file" in values:
                if name in values:
                    raise ValueError(f"give {name}_file or {name}, not both")
                paths = several(f"{name}_file", values.pop(f"{name}_file"), _file_table)
                if len(paths) != len(frequencies):
                    raise ValueError(
                        f"{name}_file must name {len(frequencies)} files; got {len(paths)}"
                    )
                found = [
                    self._file(name, *each, band)
                    for band, each in enumerate(zip(paths, frequencies, strict=True))
                ]
                values[name] = found if name == "start" else found[0]
            elif name in values:
                given = values[name]
                many = name == "start" and isinstance(given, list)
                values[name] = (
                    [self._data(name, item) for item in given] if many else self._data(name, given)
                )
        for name, field in fields.items():
            if name not in values and field.default is field.default_factory is dataclasses.MISSING:
                raise ValueError(f"needs the key {name}")
        return kind(**values)

    def _list(self, name: str, tables: object) -> list[Record]:
        records = []
        for index, table in enumerate(tables if isinstance(tables, list) else [tables]):
            with within(f"{name} {index}:"):
                records.append(self._record(_LISTS[name], joined(_table(table)), []))
        return records

    def _data(self, name: str, table: object) -> Record:
        if isinstance(table, Record):
            return table
        if not isinstance(table, dict):
            raise TypeError(
                f"{name} must be a table; got {brief(table)} (did you mean {name}_file?)"
            )
        values = dict(table)
        if name == "target" and "shape" in values:
            shape = _SHAPES[choice("shape", values.pop("shape"), _SHAPES)]
            _check_keys(values, ["from_deg", "to_deg", "samples"])
            return shape(values.pop("from_deg", None), values.pop("to_deg", None), **values)
        return self._record(_DATA.get(name, Coupling), joined(values), [])

    def _coupling(self, table: object, frequency_hz: Any) -> Coupling:
        values = joined(_table(table))
        names = [name for name in ("touchstone_file", "pattern_files") if name in values]
        files = {name: several(name, values[name], _file_table, MAX_COUPLED) for name in names}
        for name, own in files.items():
            paths = [each["path"] for each in own]
            values[name] = paths[0] if name == "touchstone_file" and len(own) == 1 else paths
        stated = self._record(Coupling, values, [])
        for name, own in files.items():
            wavelength_of(frequency_hz, None)  # which checks it
            hertz = stated.frequency_hz or frequency_hz
            key = f"{name} {float(hertz or 0)} {json.dumps(own, sort_keys=True, default=str)}"
            key += f" for {stated.source_ohm} ohm" if stated.source_ohm else ""
            if key not in self._files:
                found = CouplingFiles(stated, [self._source(name, each) for each in own])
                self.sources += found.sources
                self._files[key] = found.read(hertz)
            return with_options(instance(name, self._files[key], Coupling), stated)
        return stated

    def _source(self, key: str, table: Plain) -> Source:
        options = dict(table)
        relative = options.pop("path")
        if self._folder is None:
            raise ValueError(
                f"names {key} {brief(relative)} but does not hold its data, and has no folder"
            )
        path = self._folder / relative
        if not path.is_file() and not (key == "pattern_files" and has_wildcards(path)):
            raise ValueError(f"{key} {brief(relative)} is not a file; looked for {path}")
        with within(f"{key}:"):
            source = Source(path, **options, spelling=_in_toml)
        source.wave_speed_m_s = self._speed
        return source

    def _file(self, name: str, table: Plain, frequency_hz: Any, band: int) -> Record:
        wavelength = wavelength_of(frequency_hz, None, self._speed)
        options = dict(table)
        key = f"{name} {band} {float(frequency_hz or 0)} {options.pop('path')}"
        key += f" {json.dumps(options, sort_keys=True, default=str)}" if options else ""
        key += f" at {self._speed} m/s" if self._speed != LIGHT_SPEED else ""
        if key not in self._files:
            source = self._source(f"{name}_file", table)
            self.sources.append(source)
            if name == "target":
                self._files[key] = target_in(source, frequency_hz)
            elif name == "element":
                self._files[key] = element_in(source, frequency_hz)
            else:
                self._files[key] = array = layout_in(source, wavelength, band)
                if name == "sites" and (array.weights != array.weights[0]).any():
                    source.warn(
                        "its weights and states are not used: a fixed layout takes all sites"
                    )
        return self._files[key]


def _keys_of(kind: type[Record]) -> list[str]:
    fields = kind.__dataclass_fields__
    return [*(f"{name}_file" for name in fields if name in _DATA), *fields]


def _file_table(name: str, value: object) -> Plain:
    """A file is named by its path, or by a table with its path and how to read it."""
    if not isinstance(value, dict):
        return {"path": instance(name, value, str)}
    with within(name):
        _check_keys(value, ["path", *OPTIONS])
        instance("path", value.get("path"), str)
    return value


def _take_sites_from_patterns(values: Plain) -> None:
    """A fixed layout that names no sites has those of the element set that gives the patterns."""
    coupling, layout = values.get("coupling"), values.get("layout", {})
    index = coupling.get("pattern_files") if isinstance(coupling, dict) else None
    path = index.get("path") if isinstance(index, dict) else index
    if not isinstance(path, str) or not isinstance(layout, dict) or "*" in path:
        return
    if layout.get("kind", "fixed") == "fixed" and not layout.keys() & {"sites", "sites_file"}:
        values["layout"] = {"kind": "fixed", "sites_file": index} | layout


def _toml_key(key: object) -> str:
    return str(key) if str(key).isidentifier() and str(key).isascii() else json.dumps(str(key))


def _in_toml(option: str, value: object) -> str:
    def written(each: object) -> str:
        if isinstance(each, dict):
            return (
                "{ "
                + ", ".join(f"{_toml_key(key)} = {written(item)}" for key, item in each.items())
                + " }"
            )
        return json.dumps(each, ensure_ascii=False)

    return f"{{ path = ..., {option} = {written(value)} }}"


def _table(value: object) -> Plain:
    if not isinstance(value, dict):
        raise TypeError(f"must be a table; got {brief(value)}")
    return value


def _check_keys(values: Plain, known: list[str]) -> None:
    for key in values:
        if instance("each key", key, str) == "sweep":
            raise ValueError("this is a sweep file: use `arraysynth sweep` or asf.sweep")
        if key in known:
            continue
        if homes := _homes_of(key):
            raise ValueError(f"has an unknown key {brief(key)}; it belongs {' or '.join(homes)}")
        raise ValueError(f"has an unknown key {brief(key)}; {suggestion(key, known)}")


def _homes_of(key: str) -> list[str]:
    """Where in a problem file a key may stand."""
    tables: dict[str, type[Record]] = {
        "[layout]": Layout,
        "[weights]": Weights,
        "[goal]": Goal,
        "[[goal.mask]]": Mask,
        "[subarrays]": Subarrays,
    }
    name = key.removesuffix("_file") if key.removesuffix("_file") in _DATA else key
    homes = [
        f"under {title}" for title, kind in tables.items() if name in kind.__dataclass_fields__
    ]
    if key in OPTIONS:
        return [f"with the file that it describes, as in {{ path = ..., {key} = ... }}"]
    if key in _TOP_KEYS:
        is_table = not key.endswith(("_hz", "_m", "_m_s", "_dbw"))
        return [
            f"in a table of its own, [{key}]"
            if is_table
            else "at the top of the file, above the first [table]"
        ]
    homes += ["in the table of [goal] element_model"] * (
        key in ElementModel.__dataclass_fields__ and key != "name"
    )
    homes += ["under [coupling]"] * (key in Coupling.__dataclass_fields__)
    owners = [method for method, kind in methods().items() if name in kind.__dataclass_fields__]
    homes += [f"under [method] with name = {' or '.join(map(json.dumps, owners))}"] * bool(owners)
    return homes + [f"to the run: give {_OF_A_RUN.get(key)}"] * (key in _OF_A_RUN)


def _json_problem(data: bytes) -> Plain | None:
    """The tables of a problem that is written as JSON. A result or a sweep's plan is none."""
    text = decoded(data)
    if not text.lstrip().startswith("{"):
        return None
    try:
        plain: Plain = json.loads(text)
    except ValueError as error:
        if '"format_version"' in text[:100]:
            return None
        raise ValueError(f"it is neither TOML nor valid JSON: {error}") from None
    return plain if plain.keys() & _TOP_KEYS and "format_version" not in plain else None


def read_toml(path: Path, role: str = signatures.PROBLEM) -> Plain:
    """`role` says what the file should be, for the message if it is something else."""
    data = read_bytes(path)
    try:
        return _json_problem(data) or tomllib.loads(decoded(data))
    except RecursionError:
        raise ValueError("its tables are nested too deeply") from None
    except ValueError as error:
        found = signatures.format_of(data, path)
        if found in (signatures.PROBLEM_FILE, signatures.SWEEP_FILE):
            raise
        signatures.require(
            found and dataclasses.replace(found, advice="write one with `arraysynth example`"), role
        )
        if b"=" in data or path.suffix.lower() == ".toml":
            raise
        raise ValueError(
            f"it is not {role} in TOML ({error}); if it is a layout, give it to "
            "`arraysynth analyze`, or name it as sites_file in a problem file"
        ) from None


READERS["problem"] = lambda table, folder: Reader(folder).problem(table)


def problem_and_sources(path: str | PathLike[str]) -> tuple[Problem, list[Source]]:
    with naming(path) as file:
        reader = Reader(file.parent)
        return reader.problem(read_toml(file)), reader.sources


def load_problem(path: str | PathLike[str]) -> Problem:
    """Read a problem file in TOML or JSON, and the files that it names.

    Parameters
    ----------
    path
        The file. Paths in it are relative to its folder.

    Returns
    -------
    Problem
        Checked, and holding the data of those files.

    Raises
    ------
    ValueError
        If a key is unknown or a value is wrong. The message names it.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> _ = Path("line.toml").write_text('layout = {kind = "linear", elements = 8, spacing = 1}')
    >>> asf.load_problem("line.toml").layout == asf.Layout("linear", 8, spacing=1)
    True
    """
    return problem_and_sources(path)[0]
