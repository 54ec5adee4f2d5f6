import runpy
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def test_the_generated_pages_have_not_drifted():
    wanted = runpy.run_path(str(DOCS / "generate.py"))["generated"]()
    names = {*wanted, *(f"gallery/{path.name}" for path in (DOCS / "gallery").glob("*.svg"))}
    found = {name: (DOCS / name).read_text(encoding="utf-8") for name in names if (DOCS / name).exists()}
    stale = sorted(name for name in names if found.get(name) != wanted.get(name))
    assert not stale, f"Run `python docs/generate.py` and commit the result. Out of date: {', '.join(stale)}"
    assert "has no instance" not in wanted["gallery.md"]
