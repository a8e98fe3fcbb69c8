"""Writes the table in methods.md of what each method supports."""

import re
from pathlib import Path

from arraysynth_fast._model.declarations import DECLARED, Declaration
from arraysynth_fast._model.features import Feature
from arraysynth_fast._model.options import Auto
from arraysynth_fast._util.checks import MAX_ELEMENTS


def _mark(declared: Declaration, feature: Feature) -> str:
    options = [f"with `{name}`" for name, more in declared.given.items() if feature in more]
    return "yes" if feature in declared.supports else ", ".join(options)


def _heading(declared: Declaration) -> str:
    specified = Feature.SPECIFIED in declared.needs
    return f"`{declared.options.name}`" + " for a specification" * specified


def table() -> str:
    named = [each for each in DECLARED if each.options is not Auto]
    rows = [["", *map(_heading, named)], ["---"] * (len(named) + 1)]
    for feature in Feature:
        if feature is Feature.SPECIFIED:  # it only sums up other rows
            continue
        words = re.sub(r"\w+_\w+|^(thinning|footprint|maximize)", r"`\g<0>`", feature)
        rows.append([words[0].upper() + words[1:], *(_mark(each, feature) for each in named)])
    most = [f"{d.most_elements:,}" if d.most_elements < MAX_ELEMENTS else "" for d in named]
    rows.append(["Most elements", *most])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    page = Path(__file__).with_name("methods.md")
    between = r"(?<=declarations\. -->\n).*?(?=<!-- end)"
    page.write_text(re.sub(between, f"\n{table()}\n", page.read_text(), flags=re.DOTALL))
