"""One table for the edges of what a function accepts."""

import pytest

from auditkit.core.errors import AuditError


def check_edges(function, usual, refused, accepted=None):
    "With the other arguments as usual, each value in `refused` is an error and each in `accepted` is not."
    function(**usual)
    for name, values in refused.items():
        for value in values:
            with pytest.raises(AuditError):
                function(**usual | {name: value})
                pytest.fail(f"{name}={value!r} was accepted")
    for name, values in (accepted or {}).items():
        for value in values:
            function(**usual | {name: value})
