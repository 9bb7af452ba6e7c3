"""A program or a shell script written against a release keeps working."""

import inspect
import pkgutil
from pathlib import Path

import pytest
from surface import command_surface, entries

RELEASES = sorted(Path(__file__).parent.glob("fixtures/surface-*.txt"))


def accepts(old, new):
    "Whether every call that the signature `old` took means the same to `new`."
    if not old or not new:
        return not old
    before, after = (inspect.signature(eval(f"lambda {text[1:-1]}: 0")).parameters for text in (old, new))
    kept = set()
    for position, was in enumerate(before.values()):
        if was.kind in (was.KEYWORD_ONLY, was.VAR_KEYWORD):
            same = [p for p in after.values() if p.name == was.name or p.kind == was.kind == was.VAR_KEYWORD]
        else:
            same = list(after.values())[position : position + 1]
        if not same:
            return False
        now, named = same[0], was.kind in (was.POSITIONAL_OR_KEYWORD, was.KEYWORD_ONLY)
        widened = now.kind == now.POSITIONAL_OR_KEYWORD and was.kind in (was.POSITIONAL_ONLY, was.KEYWORD_ONLY)
        if (now.kind != was.kind and not widened) or (named and now.name != was.name):
            return False
        if was.default is not was.empty and now.default is now.empty:
            return False
        kept.add(now.name)
    added = [p for p in after.values() if p.name not in kept]
    return all(p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in added)


def broken(lines):
    "The entries of a recorded surface that have gone, or that no longer take the calls that they took."
    recorded = {name: mark + rest for name, mark, rest in (line.partition("(") for line in lines)}
    today = command_surface()
    for name in recorded:
        if name.startswith("auditkit.") and name.rpartition(".")[0] not in recorded:
            try:
                today |= entries(name, pkgutil.resolve_name(name))
            except (ImportError, AttributeError):
                continue
    return [name for name, old in recorded.items() if name not in today or not accepts(old, today[name])]


def test_nothing_that_was_released_has_gone():
    assert RELEASES
    for release in RELEASES:
        assert not broken(release.read_text(encoding="utf-8").splitlines()), release.name


def test_a_loss_is_noticed():
    lost = ["auditkit.core.gone.f", "auditkit.audit.report.Window.gone", "$ auditkit fit --gone", "$ auditkit gone"]
    changed = ["auditkit.audit.report.Window(last, first, score, p)"]
    assert broken(changed + lost) == ["auditkit.audit.report.Window", *lost]


@pytest.mark.parametrize(
    ("old", "new", "fine"),
    [
        ("(a, b=0)", "(a, b=0, c=0, *, d=0)", True),
        ("(a, *, b, c=0)", "(a=0, c=0, *, b)", True),
        ("(a, /, **rest)", "(b, **others)", True),
        ("(a, b=0)", "(a, c=0, b=0)", False),
        ("(a, b=0)", "(a, *, b=0)", False),
        ("(a, b=0)", "(a, b)", False),
        ("(a, b=0)", "(a)", False),
        ("(a)", "(a, /)", False),
        ("(a)", "(a, *, b)", False),
        ("(a, **rest)", "(a)", False),
        ("(a)", "", False),
    ],
)
def test_which_changes_of_a_signature_are_allowed(old, new, fine):
    assert accepts(old, new) == fine
