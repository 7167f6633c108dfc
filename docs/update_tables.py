"""Rewrites the table of variables at the end of each model's page from its declarations."""

from pathlib import Path

from components import MODELS
from fmus.documentation import COLUMNS, variable_table

MARK = "<!-- Written by docs/update_tables.py from here on. -->\n"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    texts = {}
    for name, model in MODELS.items():
        path = Path(__file__).with_name("models") / f"{name}.md"
        rows = [[f"`{variable}`", *rest] for variable, *rest in variable_table(model)]
        table = "".join(
            f"| {' | '.join(row)} |\n" for row in [COLUMNS, ["---"] * len(COLUMNS), *rows]
        )
        texts[path] = f"{path.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n{table}"
    return texts


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
