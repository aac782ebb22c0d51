"""A URL that acts like a `Path`, as far as we use one. It is no `os.PathLike`, so nothing takes it for a file."""

import glob
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO, TYPE_CHECKING, Literal, NamedTuple

from stream_cluster.runtime.remote.errors import MissingError

if TYPE_CHECKING:
    from stream_cluster.runtime.remote.service import Service

_SCHEME = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
# A password may hold a slash or an @. Digits after the colon are a port.
_USER = re.compile(r"(?<=://)(?:[^/:@]*:(?!\d+(?:/|$))[^@]*@)?(?:[^/?]*@)?")
_LINK = r"::(?=\w+://)"  # between the URLs of a chain, such as a member and its archive
_QUERY = re.compile(r"\?[^/]*=.*")  # any other question mark is a wildcard


def is_url(name: object) -> bool:
    return isinstance(name, Url) or (isinstance(name, str) and _SCHEME.match(name) is not None)


def without_credentials(text: str) -> str:
    """Without a user, a password and a query, which may be a signature. What is no URL stays as it is."""
    if not is_url(text):
        return text
    links = (_USER.sub("", link) for link in re.split(_LINK, text))
    return re.sub(r"(https?://[^?]*)\?.*", r"\1", _QUERY.sub("", "::".join(links)))


class Status(NamedTuple):
    is_folder: bool
    size: int | None = None  # a web server need not say
    version: str = ""  # changes with the content; empty if the service tells nothing of the kind


@dataclass(frozen=True)
class Url:
    text: str  # with any credentials
    known: Status | None = field(default=None, compare=False)  # as a listing gave it, which saves a request

    def __str__(self) -> str:
        return without_credentials(self.text)

    __repr__ = __str__

    def split(self) -> tuple[str, str]:
        """Up to the end of the path, and what follows: a query, or the archive that the path is in."""
        scheme = _SCHEME.match(self.text)
        assert scheme is not None
        query = r"\?" if scheme[0].endswith(("http://", "https://")) else _QUERY.pattern
        rest = re.compile(f"{query}|{_LINK}|$").search(self.text, scheme.end())
        assert rest is not None
        return scheme[0] + self.text[scheme.end() : rest.start()].rstrip("/"), self.text[rest.start() :]

    def __truediv__(self, relative: str) -> "Url":
        path, rest = self.split()
        return Url("/".join([path, *(part for part in relative.split("/") if part not in ("", "."))]) + rest)

    @property
    def name(self) -> str:
        return without_credentials(self.split()[0]).rpartition("/")[2]

    @property
    def parent(self) -> "Url":
        path, rest = self.split()
        return Url(path.rpartition("/")[0] + rest) if "/" in path.partition("://")[2] else self

    def resolve(self) -> "Url":
        return self / "."

    absolute = resolve

    def is_relative_to(self, other: object) -> bool:
        return isinstance(other, Url) and f"{self.resolve()}/".startswith(f"{other.resolve()}/")

    @property
    def service(self) -> "Service":
        from stream_cluster.runtime.remote.service import connect

        return connect(self)

    def status(self) -> Status | None:
        return self.known or self.service.status(self)

    def pinned(self) -> "Url":
        """One that stands for what is there now. Reading it fails if that has been replaced."""
        status = self.known if self.known and self.known.version else self.service.status(self)
        if status is None:
            raise MissingError(f"{self}: no such key. Check the URL")
        return replace(self, known=status)

    def exists(self) -> bool:
        return self.status() is not None

    def is_dir(self) -> bool:
        return (status := self.status()) is not None and status.is_folder

    def is_file(self) -> bool:
        return (status := self.status()) is not None and not status.is_folder

    def iterdir(self) -> Iterator["Url"]:
        return (replace(self / name, known=status) for name, status in self.service.children(self))

    @property
    def is_pattern(self) -> bool:
        return glob.has_magic(self.split()[0].partition("://")[2].partition("/")[2])

    def matches(self) -> list["Url"]:
        """Of the URL as a pattern."""
        folder = self
        while folder.is_pattern:
            folder = folder.parent
        return [replace(folder / name, known=status) for name, status in self.service.matches(self, folder)]

    def read_bytes(self) -> bytes:
        return self.service.read(self)

    def open(self, _mode: Literal["rb"]) -> IO[bytes]:
        from stream_cluster.runtime.remote.reading import open_url

        return open_url(self.pinned())
