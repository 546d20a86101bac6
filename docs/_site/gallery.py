"""Make the gallery from ``examples/``, in the sections and the order of its README.

The scripts are copied into the build folder and run there, since they write files where they run.
``KARST_EXT_GALLERY`` says which are run: ``quick`` (the default), ``all`` or ``none``.
"""

import importlib.util
import os
import re
import warnings
from pathlib import Path

from sphinx.errors import ConfigError
from sphinx_gallery.scrapers import matplotlib_scraper

DOCS = Path(__file__).parents[1]
EXAMPLES, STAGE = DOCS.parent / "examples", DOCS / "_build" / "examples"
#: Beside the studies and the field data, these take too long for every build.
SLOW = {"paper_luo_2019_surveys", "paper_wang_2016"}
NOT_RUN = """
.. note::
   This example was not run for this site, because it {}.
   ``KARST_EXT_GALLERY=all make docs`` runs it{}.
"""

INTRODUCTION, *SECTIONS = re.split(r"^## ", (EXAMPLES / "README.md").read_text("utf-8"), flags=re.M)


def folder_of(section):
    return section.splitlines()[0].removeprefix("In ").lower().replace(" ", "_")


#: Each example's folder in the gallery, in the README's order.
FOLDERS = {
    name: folder_of(section)
    for section in SECTIONS
    for name in re.findall(r"\]\((\w+)\.py\)", section)
}


def position(path):
    """The sort key of a script."""
    return list(FOLDERS).index(Path(path).stem)


def shown_figures(block, variables, settings):
    """Collect figures where a script shows them, so that one may be drawn over several cells."""
    return matplotlib_scraper(block, variables, settings) if "plt.show()" in block.content else ""


def quieten(settings, name):
    """Leave SimPEG's advice on linear solvers out of the examples' output."""
    warnings.filterwarnings("ignore", module="pymatsolver")
    warnings.filterwarnings("ignore", message="The 'pymatsolver")


def _is_run(name):
    choice = os.environ.get("KARST_EXT_GALLERY", "quick")
    if choice not in ("quick", "all", "none"):
        raise ConfigError(f"KARST_EXT_GALLERY must be quick, all or none, not {choice!r}")
    if "pygimli" in _source(name) and not importlib.util.find_spec("pygimli"):
        return False
    if FOLDERS[name] == "field_data":
        return choice == "all" and "KARST_EXT_DATA" in os.environ
    return choice == "all" or (choice == "quick" and not _is_slow(name))


def _is_slow(name):
    return name in SLOW or FOLDERS[name] == "studies"


def _source(name):
    return (EXAMPLES / f"{name}.py").read_text("utf-8")


def _header(markdown):
    """The title and the prose of a part of the README, as reStructuredText."""
    title, prose = markdown.lstrip("# ").split("\n|")[0].split("\n", 1)
    return f"{title}\n{'=' * len(title)}\n{prose.replace('`', '``')}"


def _script(name):
    # sphinx-gallery drops any text on the line that opens a cell.
    _, docstring, code = re.sub(r"^# %% ", "# %%\n# ", _source(name), flags=re.M).split('"""', 2)
    if FOLDERS[name] == "field_data" and not _is_run(name):
        docstring += NOT_RUN.format("needs field data", ", if ``KARST_EXT_DATA`` is set")
    elif _is_slow(name) and not _is_run(name):
        docstring += NOT_RUN.format("would slow every build", "")
        if (DOCS / (picture := f"images/{name}.png")).exists():
            docstring += f"\n.. image:: /{picture}\n   :alt: The figure that this example draws\n"
            code += f"# sphinx_gallery_thumbnail_path = '{picture}'\n"
    return f'"""{docstring}"""{code}'


def _stage(app, config):
    files = {STAGE / "GALLERY_HEADER.rst": _header(INTRODUCTION)}
    files |= {STAGE / folder_of(text) / "GALLERY_HEADER.rst": _header(text) for text in SECTIONS}
    files |= {STAGE / folder / f"{name}.py": _script(name) for name, folder in FOLDERS.items()}
    for stale in set(STAGE.glob("*/*.py")) - files.keys():
        stale.unlink()
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    config.sphinx_gallery_conf = {
        "examples_dirs": str(STAGE),
        "gallery_dirs": "gallery",
        "filename_pattern": rf"[/\\]({'|'.join(filter(_is_run, FOLDERS))})\.py$",
        "subsection_order": [str(STAGE.relative_to(DOCS) / folder_of(t)) for t in SECTIONS],
        "within_subsection_order": "gallery.position",
        "image_scrapers": ("gallery.shown_figures",),
        "reset_modules": ("matplotlib", "gallery.quieten"),
        "capture_repr": (),
        "remove_config_comments": True,
        "download_all_examples": False,
        "write_computation_times": False,
        "min_reported_time": 1,
    }


def _link_to_gallery(app, page, source):
    """In the repository a link leads to a script, and on the site to its page."""
    source[0] = re.sub(
        r"\]\((?:\.\./)+examples/(\w+)\.(?:py|md)(?:#[\w-]+)?\)",
        lambda match: (
            "](/gallery/index.rst)"
            if match[1] == "README"
            else f"](/gallery/{FOLDERS[match[1]]}/{match[1]}.rst)"
        ),
        source[0],
    )


def setup(app):
    app.connect("config-inited", _stage, priority=1)  # Before sphinx-gallery reads its settings.
    app.connect("source-read", _link_to_gallery)
    return {"parallel_read_safe": True}
