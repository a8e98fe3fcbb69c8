"""A beam table, as it is printed and written."""

import csv
import functools
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from .._io.source import Source, counted
from .._methods.remarks import MET_WITHIN_DB
from .._util.checks import Complexes, Reals
from .._util.files import check_distinct, check_writable, replacing, warn_if_not_named_as_text
from .._util.record import Record
from .._util.summary import as_html, as_preview, as_text
from .feed import Feed, Integers
from .files import Channel, channels_in, checked_channels

_PRINTED_BEAMS = 20  # of a longer table, `print` shows the first and the last few
_PRINTED_MISSES = 5
_LEAST_DB = 1e-6  # a smaller attenuation or back-off is rounding


def beam_name(index: int, directions_deg: Reals) -> str:
    theta, phi = directions_deg[index]
    return f"beam {index} (theta {theta:zg}, phi {phi:zg})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BeamTable(Record):
    """The settings and the exact figures of B beams of N sites, which `beam_table` makes.

    Attributes
    ----------
    directions_deg
        Theta and phi of each beam, of shape ``(B, 2)``.
    weights
        What radiates, of shape ``(B, N)``, in the order of the design's sites. The greatest
        magnitude in each beam is 1.
    codes
        Whole numbers of that shape: the phase in steps of 360 degrees over ``2**phase_bits``, or
        the place of the state in the design's list, from 0. None if the phases have no steps.
    psll_db, plain_psll_db
        Each beam's peak sidelobe level, and the level with each phase at its nearest step. Over a
        band they are those of the worst frequency.
    directivity_dbi
        At each beam's peak, at the design frequency, with the power of both polarisations.
    pointing_error_deg
        The angle from each stated direction to the peak, or to the null of a difference beam.
    squint_deg
        How far that peak or null moves from the design frequency to the worse end of the band.
    mask_margins_db, null_depths_db
        A row for each beam, and a column for each of the goal's masks or nulls. A negative margin
        is a miss. NaN says that the mask or null covers that beam, and so was not applied.
    backoff_db
        How far each beam's drive must be lowered to meet the limits in dBW. The margins include it.
    unmet
        For each beam, the limits that it misses, in words.

    Examples
    --------
    >>> result = asf.synthesize(asf.Problem(asf.Layout("linear", 8, spacing=0.5)))
    >>> table = asf.beam_table(result, [-20, 0, 20], phase_bits=4)
    >>> len(table), table.success
    (3, True)
    """

    directions_deg: Reals
    weights: Complexes
    codes: Integers | None
    psll_db: Reals
    plain_psll_db: Reals
    directivity_dbi: Reals
    pointing_error_deg: Reals
    squint_deg: Reals
    mask_margins_db: Reals
    null_depths_db: Reals
    backoff_db: Reals
    unmet: tuple[tuple[str, ...], ...]
    _feed: Feed = field(compare=False)

    def __len__(self) -> int:
        return len(self.directions_deg)

    @property
    def success(self) -> bool:
        """Whether every beam meets every limit that applies to it."""
        return not any(self.unmet)

    def to_dict(self) -> dict[str, Reals]:
        """The figures as columns, which ``pandas.DataFrame`` takes.

        Returns
        -------
        dict
            An array of shape ``(B,)`` for each figure. Each mask and null has a column of its own.
        """
        names = "psll_db", "plain_psll_db", "directivity_dbi", "pointing_error_deg", "squint_deg"
        return {
            **dict(zip(("theta_deg", "phi_deg"), self.directions_deg.T, strict=True)),
            **{name: getattr(self, name) for name in (*names, "backoff_db")},
            **{f"mask_{i}_margin_db": each for i, each in enumerate(self.mask_margins_db.T)},
            **{f"null_{i}_db": each for i, each in enumerate(self.null_depths_db.T)},
        }

    def export(
        self,
        path: str | PathLike[str],
        channels: str | PathLike[str] | Sequence[tuple[str | int, str | int] | None] | None = None,
        *,
        sheet: str | int | None = None,
    ) -> None:
        """Write the settings of all the beams as one CSV file, with a row for each beam and site.

        Parameters
        ----------
        path
            The file. An existing one is replaced only by a whole one.
        channels
            Which chip and channel feed each element: a table's file with the columns ``element``
            (from 1), ``chip`` and ``channel``, or a list with a pair for each site. A site that is
            off may be left out of the file, or be None in the list, and then gets no rows.
        sheet
            The sheet of a workbook of channels, by name or by place from 1.

        Raises
        ------
        ValueError
            If an element that is on has no channel, or two phase shifters share one.
        OSError
            If a file cannot be read or written.
        """
        wiring = None
        if isinstance(channels, str | PathLike):
            source = Source(channels, sheet=sheet)
            check_distinct([source.path], [check_writable(path)])
            wiring = channels_in(source, self._feed)
        elif sheet is not None:
            raise ValueError("sheet applies only to a workbook of channels")
        elif channels is not None:
            wiring = checked_channels(channels, self._feed)
        self._write(path, wiring)

    @functools.cached_property
    def _tapered(self) -> bool:
        beams = self.weights if self._feed.redesigned else self.weights[:1]
        return any(self._feed.attenuation_db(each).max() > _LEAST_DB for each in beams)

    def _settings(self, beam: int) -> dict[str, Any]:
        """A value for each site, by the heading of its column."""
        feed, weights = self._feed, self.weights[beam]
        columns: dict[str, Any] = {}
        if self.codes is None:
            phases = np.angle(weights / feed.illumination, deg=True)
            columns["phase_deg"] = phases * (weights != 0) + 0.0
        else:
            columns["phase_code" if feed.states is None else "state"] = self.codes[beam]
        if feed.amplitude_step_db:
            steps = feed.attenuation_db(weights) / feed.amplitude_step_db
            columns["attenuator_code"] = steps.round().astype(int)
        elif feed.states is None and self._tapered:
            columns["attenuation_db"] = feed.attenuation_db(weights).round(6)
        if self.backoff_db.max() > _LEAST_DB:
            columns["backoff_db"] = np.full(weights.size, self.backoff_db[beam])
        return columns

    def _write(self, path: str | PathLike[str], wiring: dict[int, Channel] | None) -> None:
        sites = list(range(self.weights.shape[1]) if wiring is None else wiring)
        fixed: dict[str, list[Any]] = {"element": [site + 1 for site in sites]}
        if wiring is not None:
            for place, name in enumerate(("chip", "channel")):
                fixed[name] = [each[place] for each in wiring.values()]
        if self._feed.groups is not None:
            fixed["subarray"] = self._feed.groups[sites].tolist()
        setters = self._feed.setters[sites]
        with replacing(path) as file:
            for beam, angles in enumerate(self.directions_deg.tolist()):
                own = fixed | {"on": (self.weights[beam, sites] != 0).astype(int).tolist()}
                own |= {key: each[setters].tolist() for key, each in self._settings(beam).items()}
                writer = csv.writer(text := io.StringIO(), lineterminator="\n")
                if beam == 0:
                    writer.writerow(["beam", "theta_deg", "phi_deg", *own])
                writer.writerows([beam, *angles, *row] for row in zip(*own.values(), strict=True))
                file.write(text.getvalue().encode())
        warn_if_not_named_as_text(path, "a beam table's CSV file", stacklevel=3)

    def _columns(self) -> dict[str, Reals]:
        """Those that are printed, by their headings. A figure that is all zeros is left out."""
        columns = {"theta": self.directions_deg[:, 0], "phi": self.directions_deg[:, 1]}
        columns["PSLL dB"] = self.psll_db
        if self.codes is not None:
            columns["plain dB"] = self.plain_psll_db
        columns |= {"dir. dBi": self.directivity_dbi, "error deg": self.pointing_error_deg}
        for name, values in (("squint deg", self.squint_deg), ("back-off dB", self.backoff_db)):
            columns |= {name: values} if values.any() else {}
        if self.mask_margins_db.size:
            columns["margin dB"] = np.fmin.reduce(self.mask_margins_db, axis=1)
        if self.null_depths_db.size:
            columns["null dB"] = np.fmax.reduce(self.null_depths_db, axis=1)
        return columns

    def _rows(self) -> list[tuple[str, str]]:
        feed, angles = self._feed, self.directions_deg
        steps = f"{feed.phase_bits}-bit phases" if feed.phase_bits else "continuous phases"
        steps = steps if feed.states is None else counted(feed.states.size, "state")
        rows = [("Beams", f"{len(self)}, for {counted(len(feed.points), 'site')} with {steps}")]
        levels = [("Sidelobe level", self.psll_db)]
        for label, own in levels + [("Plain rounding", self.plain_psll_db)] * feed.stepped:
            worst = f"worst {own.max():.2f} dB in beam {own.argmax()}"
            rows.append((label, f"median {np.median(own):.2f} dB, {worst}"))
        covered = int(np.isnan(np.c_[self.mask_margins_db, self.null_depths_db]).any(-1).sum())
        if covered:
            note = "a mask or null is not applied to a beam whose direction it covers"
            rows.append(("Note", f"{note}, which concerns {counted(covered, 'beam')}"))
        if lost := int((self.psll_db > MET_WITHIN_DB).sum()):
            note = (
                f"the pattern peaks outside the main lobe in {counted(lost, 'beam')}, by up to "
                f"{self.psll_db.max():.2f} dB in {beam_name(int(self.psll_db.argmax()), angles)}; "
                "the directivity and pointing error of such a beam are those of a lesser lobe"
            )
            rows.append(("Note", note))
        missing = [index for index, own in enumerate(self.unmet) if own]
        for index in missing[:_PRINTED_MISSES]:
            rows.append(("Not met", f"{beam_name(index, angles)}: {'; '.join(self.unmet[index])}"))
        if len(missing) > _PRINTED_MISSES:
            rows.append(("Not met", f"in {counted(len(missing) - _PRINTED_MISSES, 'more beam')}"))
        return rows

    def _lines(self, most: int) -> Iterator[str]:
        columns = self._columns()
        widths = [max(len(name), 7) for name in columns]
        yield " beam  " + "  ".join(map(str.rjust, columns, widths))
        hidden = range(most // 2, len(self) - most // 2) if len(self) > most else range(0)
        for index, row in enumerate(zip(*columns.values(), strict=True)):
            if index not in hidden:
                cells = ("-" if np.isnan(value) else f"{value:z.2f}" for value in row)
                yield f"{index:5}  " + "  ".join(map(str.rjust, cells, widths))
            elif index == hidden.start:
                yield f"  ...  {counted(len(hidden), 'more beam')}"

    def _text(self, most: int) -> str:
        return "\n".join([as_text(self._rows()), "", *self._lines(most)])

    def __str__(self) -> str:
        return self._text(_PRINTED_BEAMS)

    def __repr__(self) -> str:
        return f"<BeamTable: {counted(len(self), 'beam')}, worst PSLL {self.psll_db.max():.2f} dB>"

    def _repr_html_(self) -> str:
        columns = self._columns()
        rows = zip(range(len(self)), *columns.values(), strict=True)
        return as_html(self._rows()) + as_preview(["beam", *columns], rows, len(self))
