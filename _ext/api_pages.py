"""A page for each public function and class, and the tables on the API page that list them.

A line of an ``api`` directive is a name and the number of the chapter that teaches it. A module
stands for all its functions and classes, each of which takes the first chapter that uses it.
"""

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from pathlib import Path
from textwrap import dedent
from typing import Any

from book_pages import Generated, cells, markdown_table
from sphinx.application import Sphinx
from sphinx.config import Config

import survlib as sl

FOLDER = "api"
LISTS = re.compile(r"^```\{api\}\n(.*?)^```", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Entry:
    name: str
    chapter: Path

    @property
    def thing(self) -> Any:
        return attrgetter(self.name)(sl)

    @property
    def page(self) -> str:
        # Some file systems cannot tell logrank from LogRank.
        return self.name + "-class" * inspect.isclass(self.thing)

    def members(self) -> list[str]:
        own = inspect.isclass(self.thing) and not issubclass(self.thing, Exception)
        return [name for name in dir(self.thing) if own and not name.startswith("_")]

    def chapter_link(self) -> str:
        return f"[Chapter {int(self.chapter.name[:2])}](/chapters/{self.chapter.name})"


@cache
def code_of(chapter: Path) -> str:
    return "\n".join("".join(c["source"]) for c in cells(chapter) if c["cell_type"] == "code")


def entries(lines: str, root: Path) -> Iterator[Entry]:
    chapters = sorted((root / "chapters").glob("[0-9]*.ipynb"))
    for name, number in map(str.split, lines.strip().splitlines()):
        given = next((c for c in chapters if int(c.name[:2]) == int(number)), chapters[0])
        thing = getattr(sl, name)
        if not inspect.ismodule(thing):
            yield Entry(name, given)
            continue
        for member in (m for m in thing.__all__ if callable(getattr(thing, m))):
            # A chapter calls it, imports it, or loads the study that it stored.
            uses = rf'\b{name}\.(load\(")?{member}\b|survlib\.{name} import .*\b{member}\b'
            using = (chapter for chapter in chapters if re.search(uses, code_of(chapter)))
            yield Entry(f"{name}.{member}", next(using, given))


def example(thing: Any) -> str:
    found = re.search(r"^ *>>> .*", inspect.getdoc(thing) or "", re.MULTILINE | re.DOTALL)
    return dedent(found[0]) if found else ""


def borrowed_example(entry: Entry, everything: list[Entry]) -> str:
    """A result has the example of the first function or method that returns one."""
    makers = [other.thing for other in everything]
    makers += [getattr(other.thing, name) for other in everything for name in other.members()]
    returns = re.compile(rf"\b{entry.thing.__name__}\b")
    for maker in filter(inspect.isfunction, makers):
        if returns.search(str(maker.__annotations__.get("return"))) and example(maker):
            return f"An example:\n\n```pycon\n{example(maker)}\n```"
    raise ValueError(f"Give survlib.{entry.name} an example in its docstring.")


def page_text(entry: Entry, everything: list[Entry]) -> str:
    directive = f".. autofunction:: survlib.{entry.name}"
    if inspect.isclass(entry.thing):
        directive = f".. autoclass:: survlib.{entry.name}()"
        if entry.members():
            directive += "\n   :members:"
        if entry.members() and entry.name != "Fit":
            directive += "\n   :inherited-members: Fit, tuple"
    base = inspect.isclass(entry.thing) and sl.Fit in entry.thing.__mro__[1:]
    parts = [
        f"---\norphan: true\n---\n# `{entry.name}`",
        f"See {entry.chapter_link()}, and the [rules for input](/chapters/api.md). "
        "In examples, `sl` is survlib, `np` is NumPy and `pd` is pandas."
        + " It also has everything that a {class}`~survlib.Fit` has."
        * base,
        f"```{{eval-rst}}\n{directive}\n```",
        "" if example(entry.thing) else borrowed_example(entry, everything),
    ]
    return "\n\n".join(parts)


def include_pages(app: Sphinx, config: Config) -> None:
    """They stay out of the contents, where a hundred entries would slow every page's menu.

    So Jupyter Book excludes any that it finds. That must be undone before Sphinx compares its
    settings with the last build's, or it sees a change and executes every chapter again.
    """
    config.exclude_patterns = [p for p in config.exclude_patterns if not p.startswith(FOLDER)]


def write_pages(app: Sphinx) -> None:
    root = Path(app.srcdir)
    lists = LISTS.findall((root / "chapters" / "api.md").read_text("utf-8"))
    everything = [entry for lines in lists for entry in entries(lines, root)]
    texts = {root / FOLDER / f"{e.page}.md": page_text(e, everything) for e in everything}
    (root / FOLDER).mkdir(exist_ok=True)
    for stale in set((root / FOLDER).glob("*.md")) - set(texts):
        stale.unlink()
    for path, text in texts.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


class Api(Generated):
    has_content = True

    def markdown(self) -> str:
        listed = list(entries("\n".join(self.content), Path(self.env.srcdir)))
        modules = sorted({e.name.split(".")[0] for e in listed if "." in e.name})
        anchors = "".join(f'<span id="module-survlib.{name}"></span>' for name in modules)
        table = markdown_table(["Name", "What it is", "See"], list(map(self.row, listed)))
        return f"{anchors}\n\n{table}"

    @staticmethod
    def row(entry: Entry) -> list[str]:
        # An address such as api.html#survlib.Fit.summary leads to its name's row.
        names = [entry.name, *(f"{entry.name}.{member}" for member in entry.members())]
        anchors = "".join(f'<span id="survlib.{name}"></span>' for name in names)
        summary = " ".join((inspect.getdoc(entry.thing) or "").split("\n\n")[0].split())
        summary = re.sub(r":(\w+):`", r"{\1}`", summary).replace("{func}`", "`")
        link = f"{anchors}[`{entry.name}`](/{FOLDER}/{entry.page}.md)"
        return [link, summary.replace("|", r"\|"), entry.chapter_link().replace(" ", "\xa0")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", include_pages, priority=950)  # The contents are read at 900.
    app.connect("builder-inited", write_pages)
    app.add_directive("api", Api)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
