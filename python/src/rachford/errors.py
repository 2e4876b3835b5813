"""What bad input raises."""

import re

SOURCE = "<python>"
"""What a problem that was built in Python has in place of a file's path."""

_ORIGIN = re.compile(rf"^(?:{SOURCE}(?::\d+)?|--set [^:]*): ")
_SECTION = re.compile(r"\b(?:horizon|dynamics|cost|bounds|boundary|solver|output)\.(?=\w)")
_NUMBERED = re.compile(r"\b(waypoint|constraint|norm)\[(\d+)\]")
_DATA_FILE = re.compile(r'\.file "[^"]*"')


class InputError(ValueError):
    """Bad input. `key` is the argument or the problem-file key at fault, or ""."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key

    def __reduce__(self) -> tuple[type["InputError"], tuple[str, str]]:
        return type(self), (str(self), self.key)


def _as_argument(text: str) -> str:
    text = _SECTION.sub("", _DATA_FILE.sub("", text))
    text = _NUMBERED.sub(lambda found: f"{found[1]}s[{int(found[2]) - 1}]", text)
    return text.replace("certificate.tolerance", "certificate_tolerance")


def input_error(message: bytes, key: str) -> InputError:
    """The solver's refusal. Unless it is about a file, it names Python's arguments."""
    text = message.decode(errors="replace").removeprefix("--between: ")
    if _ORIGIN.match(text) or (key and text.startswith(key)):
        text = _as_argument(_ORIGIN.sub("", text)).replace('"free" where', "None where")
        return InputError(text, _as_argument(key.removesuffix(".file")))
    return InputError(text, key)
