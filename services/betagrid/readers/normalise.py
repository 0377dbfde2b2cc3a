"""From the columns that were found to a kind's fixed table."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from betagrid.arrays import Array
from betagrid.errors import InputError, suggest
from betagrid.readers.blows import FULL_DRIVE, REFUSAL_WORD, read_blows
from betagrid.readers.data import Found, ReadOptions, listed, unread_note
from betagrid.readers.headings import is_among, key_of, option_for, readings
from betagrid.readers.numbers import decimal_sign, is_void, read_numbers, split_ranges, unit_fault
from betagrid.readers.restarts import lie_on_one_curve
from betagrid.readers.several_tests import with_tests_apart
from betagrid.readers.vocabulary import CORRECTED_CONE, KINDS

_YES = {"true", "yes", "y", "x", "r", "1", "ja", "wahr", "vrai", "refusal", "예"}
_NO = {"false", "no", "n", "0", "nee", "nein", "falsch", "faux", "아니오"}
_DITTO = ("", "do", "do.", "ditto", "idem", '"', "''", "〃", "상동")
_CHANGES_MEANING = ("penetration", "pore_pressure", "shear_strain")
"""Optional columns without which the others would be misread."""


def normalised_table(found: Found, options: ReadOptions) -> pd.DataFrame:
    """Until the end, the table's index is the row of `found`."""
    kind = KINDS[found.kind]
    table = _read_columns(found, options)
    needed = [column.heading for column in kind.columns for group in kind.needs if column.name in group]
    key = next(column for column in kind.columns if column.name == kind.needs[0][0])
    if (lost := table[key.heading].isna()).any():
        found.notes.append(f"Left out for want of a {key.name}: {found.places(table.index[lost])}.")
        table = table[~lost].copy()
    given = table[[name for name in needed if name in table and name != "spt_n"]]
    if not given.notna().all(axis=1).any():
        raise InputError("", f"no row has a value for each of {', '.join(given)}. Check the file and its columns.")
    for name in given.columns[given.isna().any()]:
        found.notes.append(f"{name} is blank, and was not filled in: {found.places(table.index[given[name].isna()])}.")
    table = with_tests_apart(table, found, options)
    found.notes += unread_note(list(found.surroundings.unread) if found.surroundings else [])
    table = _only(_only(table, "borehole", options.borehole), "test", options.test)
    return _FINISH[found.kind](table, found).reset_index(drop=True)


def _read_columns(found: Found, options: ReadOptions) -> pd.DataFrame:
    kind, sources = KINDS[found.kind], found.sources
    _part_ranges(found)
    present = [column for column in kind.columns if column.name in sources]
    for name, unit in options.units.items():
        if not any(option_for(column, {name: unit}, sources[column.name].heading) is not None for column in present):
            raise InputError("units", f"there is no column '{name}'. {suggest(name, sources)}")
    numeric = [column for column in present if column.unit != "text"]
    for column in list(numeric):
        if fault := unit_fault(sources[column.name], column, options):
            if any(column.name in group for group in (*kind.needs, _CHANGES_MEANING)):
                raise InputError("", fault)
            found.notes.append(f"Not read: {fault}")
            numeric.remove(column)
    decimal = decimal_sign(found, [sources[each.name] for each in numeric if each.name != "spt_n"], options.decimal)
    table = pd.DataFrame(index=range(len(found.lines)))
    for column in present:
        source = sources[column.name]
        if column.name == "spt_n":
            table["spt_n"], table["stopped"] = read_blows(found, decimal, options)
        elif column in numeric:
            table[column.heading] = read_numbers(found, source, column, decimal, options)
        elif column.unit == "text":
            table[column.name] = pd.Series([str(cell) for cell in source.cells], dtype=str)
    for name in table.columns.intersection(["borehole", "test"]):
        if (blank := table[name].str.casefold().isin(_DITTO)).any() and not blank.all():
            table[name] = table[name].mask(blank).ffill().fillna("")
            found.notes.append(f"A blank {name} is that of the row above: {found.places(table.index[blank])}.")
    if "void_ratio" in table and "%" in sources["void_ratio"].unit:
        found.notes.append("The void ratio is labelled %, but its values are those of a plain ratio and were kept.")
    return table


def _part_ranges(found: Found) -> None:
    name = {"spt": "depth", "tz_curves": "bottom"}.get(found.kind)
    if name and (ends := split_ranges(found.sources[name].cells)):
        top, bottom = (replace(found.sources[name], cells=cells) for cells in ends)
        found.sources |= {"depth": top} if name == "depth" else {"top": top, "bottom": bottom}
        if name == "depth":
            found.notes.append("Where a depth is a range, its top was taken.")


def find_label(wanted: str, names: list[str], place: str, noun: str = "borehole") -> str:
    near = [name for name in names if name == wanted] or [name for name in names if key_of(name) == key_of(wanted)]
    if len(near) != 1:
        of_what = "tests of a borehole" if noun == "borehole" else "readings of a test"
        raise InputError(place, f"there are no {of_what} '{wanted}'. The file has {listed(noun, names, 40)}.")
    return near[0]


def _only(table: pd.DataFrame, label: str, wanted: str | None) -> pd.DataFrame:
    if wanted is None:
        return table
    if label not in table:
        raise InputError(label, f"the file names no {label}s. Leave this option out.")
    return table[table[label] == find_label(wanted, list(table[label].unique()), label, label)].copy()


def _make_positive(table: pd.DataFrame, name: str, found: Found) -> None:
    """Some count downwards, or compression, as negative. A zero reading may be a little off either way."""
    if name in table and -table[name].min() > 20 * max(table[name].max(), 0):
        table[name] = 0.0 - table[name]
        found.notes.append(f"{name} is negative in the file, and its sign was turned.")


def _check_depths(table: pd.DataFrame, found: Found) -> None:
    _make_positive(table, "depth_m", found)
    if (above := table["depth_m"] < 0).any():
        reason = "some depths are negative and some positive. Give depths below the ground, not levels."
        raise InputError(found.place(table.index[above][0]), reason)


def _by_depth(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    _check_depths(table, found)
    holes = table["borehole"] if "borehole" in table else pd.Series("", index=table.index)
    if (table["depth_m"].groupby(holes).diff() < 0).any():
        found.notes.append("The rows were sorted by depth.")
    if (again := pd.concat([holes, table["depth_m"]], axis=1).duplicated()).any():
        found.notes.append(
            f"A depth stands more than once, and every row was kept: {found.places(table.index[again])}."
        )
    # BH2 comes before BH10.
    names = sorted(holes.unique(), key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(12), name), name))
    return table.iloc[np.lexsort((table["depth_m"], holes.map({name: rank for rank, name in enumerate(names)})))]


def _spt(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    refused = table["stopped"].copy()
    for row, word in table.get("refusal", {}).items():
        if word.casefold() in _YES:
            refused[row] = True
        elif word.casefold() not in _NO and not is_void(word):
            raise InputError(
                found.place(row), f"{word[:40]!r} does not say whether this is a refusal. Write yes or no."
            )
    if "remark" in table:
        refused |= table["remark"].map(lambda remark: bool(REFUSAL_WORD.search(remark)))
    if "penetration_mm" in table:
        refused |= table["penetration_mm"] < FULL_DRIVE
    table = table.assign(refusal=refused, borehole=table.get("borehole", ""))
    for rows, words in (
        (refused, "Refusals, whose N is blank or the blows counted before the sampler stopped"),
        (table["spt_n"].isna() & ~refused, "Tests with no N and no sign of a refusal"),
        ((table["spt_n"] > 100) & ~refused, "An N above 100, which may have been scaled up from a refusal, was kept"),
    ):
        if rows.any():
            found.notes.append(f"{words}: {found.places(table.index[rows])}.")
    return _by_depth(table, found)[["borehole", "depth_m", "spt_n", "refusal", *table.columns.intersection(["soil"])]]


def _cpt(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    _make_positive(table, "corrected_depth_m", found)
    if any(is_among(name, CORRECTED_CONE) for name, _ in readings(found.sources["qc"].heading)):
        found.notes.append(
            "The corrected cone resistance q_t stands for q_c. The two agree in sand, but in soft clay q_t is higher."
        )
    if (negative := table["qc_mpa"] < 0).any():
        found.notes.append(f"A negative q_c was kept: {found.places(table.index[negative])}.")
    return _by_depth(table, found)


def phases(load: Array, settlement: Array) -> list[str]:
    """Loading is at or above every earlier load. In softening the pile goes on down under less than its peak."""
    words, greatest, deepest, last = [], -np.inf, -np.inf, 0.0
    peak = np.nanmax(load, initial=-np.inf)
    for force, movement in zip(load, settlement, strict=True):
        if np.isnan(force + movement):
            words.append("blank")
            continue
        if force >= greatest:
            words.append("loading")
        elif greatest == peak and movement > deepest and force > 0.8 * peak and words[-1] in ("loading", "softening"):
            words.append("softening")
        else:
            words.append("reloading" if force > last or (force == last and words[-1] == "reloading") else "unloading")
        greatest, deepest, last = max(greatest, force), max(deepest, movement), force
    return words


def _load_test(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    if "test" not in table:
        return _one_load_test(table, found)
    return pd.concat([_one_load_test(rows.copy(), found) for _, rows in table.groupby("test", sort=False)])


def _one_load_test(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    for name in ("load_kn", "settlement_mm"):
        _make_positive(table, name, found)
    movement = table["settlement_mm"].dropna()
    if len(movement) and movement.iloc[-1] == movement.min() < movement.iloc[0]:
        table = table.iloc[::-1].copy()
        found.notes.append("The test is listed from its end to its start, so the rows were turned round.")
    if lie_on_one_curve(table) and (table["load_kn"] < table["load_kn"].cummax()).mean() > 0.25:
        table = table.sort_values("load_kn", kind="stable")
        found.notes.append("The rows lie on one rising curve but are out of order, and were sorted by load.")
    table["phase"] = phases(table["load_kn"].to_numpy(), table["settlement_mm"].to_numpy())
    if (looped := table["phase"].isin(["unloading", "reloading"])).any():
        found.notes.append(f"Marked as unloading or reloading, which no fit uses: {found.places(table.index[looped])}.")
    return table


def _instrumented(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    _check_depths(table, found)
    for name in ("force_kn", "strain_microstrain"):
        _make_positive(table, name, found)
    # A step's load and settlement are often written on its first row alone.
    head = ["load_kn", "settlement_mm"]
    if (blank := table[head].isna().all(axis=1)).any():
        step = (~blank).cumsum()
        table[head] = table[head].groupby(step).ffill()
        found.notes = [note for note in found.notes if not note.startswith(tuple(f"{name} is blank" for name in head))]
        found.notes.append(f"The load and settlement are those of the row above: {found.places(table.index[blank])}.")
    return _load_test(table, found)


def _tz_curves(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    if not table["bottom_m"].is_monotonic_increasing:
        table = table.sort_values("bottom_m", kind="stable")
        found.notes.append("The rows were sorted by depth.")
    above = table["bottom_m"].shift(fill_value=0.0)
    if "top_m" not in table:
        table.insert(0, "top_m", above)
        found.notes.append("Each depth is the bottom of an interval that starts at the one before, the first at 0.")
    if (wrong := ~((table["top_m"] >= above - 1e-9) & (table["top_m"] < table["bottom_m"]))).any():
        reason = "this interval has no thickness, or overlaps another. Correct its top and bottom."
        raise InputError(found.place(table.index[wrong][0]), reason)
    return table.drop(columns="stopped", errors="ignore")


def _triaxial(table: pd.DataFrame, found: Found) -> pd.DataFrame:
    for name in ("axial_strain_pct", "deviator_kpa"):
        _make_positive(table, name, found)
    if "deviator_kpa" not in table:
        if "confining_kpa" not in table:
            raise InputError("", "σ₁ gives no deviator stress without σ₃. Add a column for either.")
        table["deviator_kpa"] = (table["axial_stress_kpa"] - table["confining_kpa"]).round(9)
        found.notes.append("The deviator stress is σ₁ − σ₃.")
    if "confining_kpa" in table:
        source = "was taken as an effective stress, and the pore pressure was not subtracted"
        source *= "pore_pressure_kpa" in table
    elif "mean_stress_kpa" in table:
        table["confining_kpa"] = (table["mean_stress_kpa"] - table["deviator_kpa"] / 3).round(9)
        source = "is p − q/3, with p taken as an effective stress"
    elif "cell_pressure_kpa" in table:
        table["confining_kpa"] = (table["cell_pressure_kpa"] - table.get("pore_pressure_kpa", 0.0)).round(9)
        source = "is the cell pressure" + (
            " less the pore pressure" if "pore_pressure_kpa" in table else ", which assumes no back pressure"
        )
    else:
        table["confining_kpa"], source = np.nan, "is not in the file, so a fit needs it as an option"
    if source:
        found.notes.append(f"The confining stress {source}.")
    first = ["axial_strain_pct", "deviator_kpa", "confining_kpa"]
    spent = [*first, "mean_stress_kpa", "axial_stress_kpa", "cell_pressure_kpa"]
    return table[[*first, *(name for name in table if name not in spent)]]


_FINISH: dict[str, Callable[[pd.DataFrame, Found], pd.DataFrame]] = {
    "spt": _spt, "cpt": _cpt, "load_test": _load_test, "instrumented": _instrumented, "tz_curves": _tz_curves,
    "triaxial": _triaxial, "resonant_column": lambda table, _: table, "stay_forces": lambda table, _: table,
}  # fmt: skip
