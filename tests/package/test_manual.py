"""The manual against the product."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import geo_skyrad
from geo_skyrad.cli import COMMANDS, app
from geo_skyrad.layers import LAYERS, QUALITY_MEANINGS

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SUBCOMMANDS = typer.main.get_command(app).commands


def text_of(name):
    return (ROOT / name).read_text("utf-8")


def commands_in(page):
    lines = re.findall(r"^ *(?:\.venv\\Scripts\\)?geo-skyrad (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_commands_parse_and_links_lead_somewhere(page):
    for name, *arguments in commands_in(page):
        SUBCOMMANDS[name].make_context(name, arguments)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)$", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readmes_commands_that_need_no_imagery_run(tmp_path, cli):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    cheap = [command for command in commands_in(ROOT / "README.md") if command[0] in ("tilt", "sky")]
    assert len(cheap) == 2
    for command in cheap:
        cli(*command, cwd=tmp_path)
        assert (tmp_path / command[command.index("--out") + 1]).exists()


def test_the_readme_leads_to_every_page():
    assert not [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in text_of("README.md")]


def test_every_layer_flag_option_and_function_is_documented():
    layers, manual = text_of("docs/layers.md"), "".join(page.read_text("utf-8") for page in PAGES)
    rows = [f"| `{layer.name}` | {layer.unit} | {layer.description} |" for layer in LAYERS.values()]
    assert not [row for row in (*rows, *QUALITY_MEANINGS.values()) if row not in layers]
    options = {name for command in SUBCOMMANDS.values() for option in command.params for name in option.opts}
    assert not [name for name in options if name.startswith("--") and not re.search(rf"{name}(?![\w-])", manual)]
    assert not [name for name in geo_skyrad.__all__ if f"`{name}" not in text_of("docs/python.md")]


def test_the_citation_has_this_version():
    assert f"\nversion: {geo_skyrad.__version__}\n" in text_of("CITATION.cff")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_waits_for_no_scientific_library(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "geo_skyrad", *command.split(), "--help"]
    result = subprocess.run(arguments, capture_output=True, encoding="utf-8", check=True)
    assert result.stdout.startswith("Usage: geo-skyrad")
    assert "typer" in result.stderr
    assert "numpy" not in result.stderr
