"""The syntax of the `series` option."""

import re


def label_conditions(choice: str) -> list[tuple[str | None, str]]:
    """Pairs of a label and its value, from `eth0`, `device=eth0,job=edge` or `name{device="eth0"}`.

    The label is None where any may have the value.
    """
    if "=" not in choice:
        return [(None, choice.removesuffix("{}"))] if choice != "{}" else []
    name, brace, pairs = choice.partition("{")
    found = re.findall(r'([^\s,=]+)\s*=\s*(?:"([^"]*)"|([^,}]*))', pairs if brace else choice)
    conditions: list[tuple[str | None, str]] = [(label, inside or bare.strip()) for label, inside, bare in found]
    return [(None, name), *conditions] if brace and name else conditions or [(None, choice)]
