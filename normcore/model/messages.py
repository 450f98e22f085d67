"""What a user is told beside the numbers."""

import attrs


@attrs.define
class Messages:
    """Warnings say that a result may be wrong; notes say what was done. Each is kept once."""

    warnings: list[str] = attrs.Factory(list)
    notes: list[str] = attrs.Factory(list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def copy(self) -> "Messages":
        return Messages(list(self.warnings), list(self.notes))

    def add(self, other: "Messages") -> None:
        for text in other.warnings:
            self.warn(text)
        for text in other.notes:
            self.note(text)

    def without(self, other: "Messages") -> "Messages":
        return Messages(
            [text for text in self.warnings if text not in other.warnings],
            [text for text in self.notes if text not in other.notes],
        )

    def titled(self, title: str) -> "Messages":
        return Messages(
            *([f"{title}: {text}" for text in own] for own in (self.warnings, self.notes))
        )
