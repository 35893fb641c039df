"""Writes src/text/unicode_table.hpp from the Unicode Character Database, as Python holds it."""

import sys
import textwrap
import unicodedata
from itertools import groupby
from pathlib import Path

TABLE = Path(__file__).resolve().parents[1] / "src/text/unicode_table.hpp"
LETTERS = [chr(code) for code in range(sys.maxunicode + 1)]


def array(comment: str, name: str, rows: list[list[int]]) -> str:
    cells = " ".join("{" + ",".join(f"{code:#x}" for code in row) + "}," for row in rows)
    lines = textwrap.fill(cells, 100, initial_indent="  ", subsequent_indent="  ")
    kind = f"std::array<std::array<char32_t, 3>, {len(rows)}>"
    return f"/// {comment}\ninline constexpr {kind} {name}{{{{\n{lines}\n}}}};\n"


def decompositions(composes: bool) -> list[list[int]]:
    """Without the variants of Chinese characters, which names keep apart on purpose."""
    rows = []
    for letter in LETTERS:
        parts = unicodedata.decomposition(letter)
        if not parts or parts[0] == "<" or unicodedata.name(letter).startswith("CJK"):
            continue
        if (unicodedata.normalize("NFC", letter) == letter) == composes:
            rows.append([ord(letter), *(int(part, 16) for part in parts.split()), 0][:3])
    return rows


def classes() -> list[list[int]]:
    runs = ((kind, list(run)) for kind, run in groupby(LETTERS, unicodedata.combining))
    return [[ord(run[0]), ord(run[-1]), kind] for kind, run in runs if kind > 0]


if __name__ == "__main__":
    tables = [
        array(
            "A letter, and the two that it is composed of.", "compositions", decompositions(True)
        ),
        array("A letter, and the one or two that replace it.", "exclusions", decompositions(False)),
        array("The first and last of some marks, and their class.", "mark_classes", classes()),
    ]
    TABLE.write_text(
        "#pragma once\n\n#include <array>\n\n"
        f"// From the Unicode Character Database {unicodedata.unidata_version}, by "
        "cmake/unicode_table.py. Each table ascends.\n"
        "namespace fmala::text::unicode {\n\n// clang-format off\n"
        + "\n".join(tables)
        + "// clang-format on\n\n}  // namespace fmala::text::unicode\n"
    )
