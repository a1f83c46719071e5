"""Runs benchmarks, and keeps their sections of docs/benchmarks.md current."""

import argparse
import fcntl
import re
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "benchmarks.md"


def topics() -> list[str]:
    return sorted(path.stem for path in HERE.glob("*.py") if re.search(r"^def run\(", path.read_text(), re.M))


def write_section(topic: str, markdown: str) -> None:
    start, end = f"<!-- {topic} -->", f"<!-- /{topic} -->"
    with PAGE.open("r+") as page:
        fcntl.flock(page, fcntl.LOCK_EX)
        text = page.read()
        if start not in text:
            text += f"\n## {topic}\n\n{start}{end}\n"
        page.seek(0)
        page.write(f"{text.partition(start)[0]}{start}\n{markdown.strip()}\n{end}{text.partition(end)[2]}")
        page.truncate()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"all by default: {', '.join(topics())}")
    parser.add_argument("--write", action="store_true", help="put the results in docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(topics()):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    for topic in arguments.topics or topics():
        markdown = import_module(f"benchmarks.{topic}").run()
        print(f"## {topic}\n\n{markdown}\n", flush=True)
        if arguments.write:
            write_section(topic, markdown)


if __name__ == "__main__":
    main()
