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
