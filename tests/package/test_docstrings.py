import dataclasses

import api
import pytest

validation = pytest.importorskip("numpydoc.validate")

# Sections are known and in order, and every parameter is listed in order, with a type and a
# description that is a sentence.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "RT03"} | {f"PR{k:02}" for k in (*range(1, 8), 9, 10)}
NAMES = {name: member for module in api.modules() for name, member in api.objects(module)}


@pytest.mark.parametrize("name", NAMES)
def test_numpydoc_accepts_the_docstring(name):
    # Users read a result's fields and never pass them, so its Attributes section lists them.
    is_result = dataclasses.is_dataclass(NAMES[name]) or name.endswith("Error")
    checks = CHECKS - {"PR01"} if is_result else CHECKS
    assert [error for error in validation.validate(name)["errors"] if error[0] in checks] == []
