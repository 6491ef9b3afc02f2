"""Text that is safe to print on a terminal."""


def printable(text: str) -> str:
    """`text` with escapes for whatever a terminal would act on."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
