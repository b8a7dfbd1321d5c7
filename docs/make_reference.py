"""Write keys.md and commands.md from the code. The tests fail while either is out of date."""

from pathlib import Path

import typer

from hhgpu.cli.main import app
from hhgpu.sweep.key_help import KeyHelp, by_section, help_of
from hhgpu.sweep.keys import PART_KEYS

NOTE = "<!-- docs/make_reference.py writes this page from the code. -->"


def _table(keys: list[KeyHelp]) -> str:
    rows = (
        f"| `{name}` | {default and f'`{default}`'} | {unit} | {meaning} |\n"
        for name, default, unit, meaning in keys
    )
    return "| Key | Default | Unit | Meaning |\n|---|---|---|---|\n" + "".join(rows)


def keys() -> str:
    sections = [f"## `[{section}]`\n\n{_table(own)}" for section, own in by_section().items()]
    parts = [help_of(key) for key in PART_KEYS.values() if key.metadata["section"] != "populations"]
    circuit = (
        "## The keys of a circuit\n\n[Circuits](circuits.md#keys) says which table takes which "
        f"key. These are the keys of its synapses and projections.\n\n{_table(parts)}"
    )
    lead = "# Keys\n\n[Sweeps](sweep-file.md) explains how to give them. `help(hhgpu.Sweep)` "
    return "\n".join([f"{NOTE}\n\n{lead}shows the same list.\n", *sections, circuit])


def commands() -> str:
    pages = [f"{NOTE}\n\n# Commands\n\nEach command shows this text with `--help`.\n"]
    for name, command in typer.main.get_command(app).commands.items():
        context = typer.Context(command, info_name=f"hhgpu {name}", terminal_width=88)
        pages.append(f"## `hhgpu {name}`\n\n```text\n{command.get_help(context)}\n```\n")
    return "\n".join(pages)


PAGES = {"keys.md": keys, "commands.md": commands}

if __name__ == "__main__":
    for file, text in PAGES.items():
        Path(__file__).with_name(file).write_text(text(), encoding="utf-8")
