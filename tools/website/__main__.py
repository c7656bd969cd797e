"""Build the labs and the manual as static web pages. Any warning is an error."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

from labhelpers.course import sources

from . import lab_pages, reference

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SPHINX_STAMP = ".buildinfo"


def gather(folder: Path) -> None:
    """Put in `folder` all that Sphinx may read. The homework is never among it.

    Labs and manual lie as they do in the repository, so their links hold in both.
    """
    shutil.copy(HERE / "index.md", folder)
    shutil.copytree(ROOT / "docs", folder / "docs")
    for name in ("notebooks", "reference"):
        (folder / name).mkdir()
    for lab in sources():
        nbformat.write(lab_pages.page(lab), folder / "notebooks" / lab.name)
    for module in reference.MODULES:
        text = reference.page(module)
        (folder / "reference" / f"{module}.rst").write_text(text, encoding="utf-8")


def build(out: Path) -> None:
    """Replace `out` with a new site, or leave it as it was if the build fails."""
    if out.exists() and any(out.iterdir()) and not (out / SPHINX_STAMP).exists():
        raise ValueError(f"{out} holds files that are not a built site: move them away")
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "built")
        source.mkdir()
        gather(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(HERE)]
        options += ["--doctree-dir", str(Path(scratch, "doctrees"))]
        if build_main([*options, str(source), str(built)]):
            raise ValueError(f"mend what Sphinx reports above. {out} is unchanged")
        if out.exists():
            shutil.rmtree(out)
        shutil.copytree(built, out)


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python run.py site", description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=ROOT / "site", help="where to write (default: site)"
    )
    out = parser.parse_args(argv).out.resolve()
    print("Building the site; this takes about half a minute.", flush=True)
    try:
        build(out)
    except (OSError, ValueError) as error:
        print(f"The site was not built: {error}.", file=sys.stderr)
        return 1
    print(f"Open {(out / 'index.html').as_uri()}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
