"""Groups of settings: frozen dataclasses, and the kinds that nest them."""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from esns_controller.errors import StackError, suggest
from esns_controller.settings.values import Choice, Kind

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_: Any) -> Callable[[type], type]:
        return lambda cls: cls


@dataclass(frozen=True)
class Setting:
    """One declared setting. `default` is `dataclasses.MISSING` when it is required."""

    kind: Kind
    doc: str
    default: Any


def setting(kind: Kind, doc: str, *, default: Any = MISSING) -> Any:
    """Declares a field of a `Settings` class."""
    metadata = {"setting": Setting(kind, doc, default)}
    if default is MISSING:
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default_factory=lambda: default, metadata=metadata)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(setting,))
class Settings:
    """Base of every group of settings. A subclass becomes a frozen, keyword-only dataclass.

    Checks that involve several fields go in `__post_init__` and raise `StackError` with the key.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)


def declared(group: Any) -> dict[str, Setting]:
    """The settings of a `Settings` class or instance, by name."""
    fields = dataclasses.fields(group)
    return {f.name: f.metadata["setting"] for f in fields if "setting" in f.metadata}


@dataclass(frozen=True)
class Section(Kind):
    """A map with the keys of one `Settings` class."""

    group: type[Settings]

    def parse(self, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            raise self.refuse(raw)
        known = declared(self.group)
        for key in raw:
            if key not in known:
                raise StackError(f"is not a known key. {suggest(key, known)}", key)
        values = {key: _parse_at(key, known[key].kind, raw[key]) for key in raw}
        for key, entry in known.items():
            if key not in values and entry.default is MISSING:
                raise StackError(f"is missing. Give {entry.kind.describe()}. {entry.doc}", key)
        return self.group(**values)

    def describe(self) -> str:
        return "a section with keys from: " + ", ".join(declared(self.group))


@dataclass(frozen=True)
class Variant(Kind):
    """A section whose other keys depend on the value of one key, the `selector`."""

    selector: str
    names: Callable[[], list[str]]
    group: Callable[[str], type[Settings]]

    def parse(self, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            raise self.refuse(raw)
        choice = Choice(*self.names())
        if self.selector not in raw:
            raise StackError(f"is missing. Give {choice.describe()}.", self.selector)
        name = _parse_at(self.selector, choice, raw[self.selector])
        return Section(self.group(name)).parse({**raw, self.selector: name})

    def describe(self) -> str:
        return f"a section with the key {self.selector}: {Choice(*self.names()).describe()}"


@dataclass(frozen=True)
class Named(Kind):
    """A map from names of the user's choice to values of one kind."""

    each: Kind
    most: int = 1000

    def parse(self, raw: Any) -> Mapping[str, Any]:
        if not isinstance(raw, Mapping):
            raise self.refuse(raw)
        if len(raw) > self.most:
            raise StackError(f"has {len(raw)} entries. Keep to the limit of {self.most}.")
        return MappingProxyType({name: _parse_at(name, self.each, raw[name]) for name in raw})

    def describe(self) -> str:
        return "a section with one entry a name (ROS parameters cannot hold lists of maps)"


def digest(value: Any) -> str:
    """The same short text for settings that are equal, in any process."""
    return hashlib.sha256(repr(_ordered(value)).encode()).hexdigest()[:16]


def _ordered(value: Any) -> Any:
    if isinstance(value, Settings):
        value = {key: getattr(value, key) for key in declared(value)}
    if isinstance(value, Mapping):
        return sorted((key, _ordered(child)) for key, child in value.items())
    return value


def _parse_at(key: str, kind: Kind, raw: Any) -> Any:
    try:
        return kind.parse(raw)
    except StackError as error:
        raise error.under(key) from None
