"""The manual's examples run, and its references are complete."""

import re
import shlex
from pathlib import Path

import pytest

import cpgen
from cpgen.cli import main
from cpgen.cli._arguments import build_parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("ignore:the series has a yearly cycle")
def test_examples(page, tmp_path, monkeypatch, capsys):
    for module in ("pandas", "pyarrow", "matplotlib", "dask", "xarray", "numba"):
        pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in EXAMPLE.findall(text_of(page)):
        if language == "python":
            exec(code, names)
            continue
        for session in code.split("$ cpgen ")[1:]:
            command, _, shown = session.partition("\n")
            capsys.readouterr()
            try:
                status = main(shlex.split(command))
            except SystemExit as stop:
                status = stop.code
            assert status == 0
            assert shown in capsys.readouterr().out


def test_the_readmes_commands_run_on_what_the_demo_writes(cli, tmp_path, monkeypatch):
    for module in ("pandas", "pyarrow", "filelock"):
        pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    demo = re.findall(r"^ +cpgen (demo --data.*)", text_of(ROOT / "run"), re.MULTILINE)
    commands = re.findall(r"^cpgen (\w+ air.*)", text_of(ROOT / "README.md"), re.MULTILINE)
    assert [cli(*shlex.split(command))[0] for command in demo + commands] == [0] * 4


def test_every_name_and_option_is_documented():
    api, command = text_of(ROOT / "docs/api.md"), text_of(ROOT / "docs/command.md")
    assert [name for name in cpgen.__all__ if f"`{name}" not in api] == ["__version__"]
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    options = {name for each in commands for name in re.findall(r"--[a-z-]+", each.format_usage())}
    assert options <= set(re.findall(r"--[a-z-]+", command))


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
