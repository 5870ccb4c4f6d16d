"""Bringing what an earlier release stored up to today's format, one version at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from epitown.core.errors import InputError
from epitown.core.files import check_version
from epitown.stored.damage import UNEXPECTED_CONTENT, DamageError

Content = TypeVar("Content")


@dataclass
class Format(Generic[Content]):
    """One kind of stored thing, with the history of its changes.

    The first migration takes version 1 to version 2, the next takes that to 3, and so on. To change the
    format, append one: the version follows. A migration may change its argument, and returns the result. It
    works in memory alone, and once it is released it is never edited or removed.
    """

    version_key: str
    migrations: list[Callable[[Content], Content]]

    @property
    def version(self) -> int:
        """The version that this release writes."""
        return len(self.migrations) + 1

    def check_readable(self, version: Any, name: object) -> None:
        """Refuses a version that a later release wrote, or that is no version. `name` is for the message."""
        if type(version) is not int or version < 1:
            raise DamageError(self.version_key, "must be a whole number of at least 1")
        check_version(name, version, self.version)

    def upgraded(self, content: Content, version: Any, name: object) -> Content:
        """The content of that version, in today's format."""
        self.check_readable(version, name)
        for number, migration in enumerate(self.migrations[version - 1 :], start=version):
            try:
                content = migration(content)
            except (InputError, *UNEXPECTED_CONTENT) as error:
                problem = f"its content is not that of version {number}: {type(error).__name__}: {error}"
                raise DamageError(self.version_key, problem) from error
        return content
