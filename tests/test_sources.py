import re
from collections import Counter

from harness import ROOT


def test_no_two_headers_define_the_same_type():
    """The linker would merge their inline members without a word."""
    types = Counter()
    for folder in ("include", "src", "apps"):
        for header in (ROOT / folder).rglob("*.hpp"):
            text = header.read_text()
            namespace = re.search(r"^namespace ([\w:]+)", text, re.M)
            pattern = r"^(?:class|struct|enum class) (?:RACHFORD_API )?(\w+)[^;\n]*\{"
            types.update(f"{namespace[1]}::{name}" for name in re.findall(pattern, text, re.M))
    assert "rachford::Model" in types
    assert [name for name, count in types.items() if count > 1] == []
