"""What a kind of request remembers from one step to the next, as a frozen dataclass of its own.

A handler declares `state = StoredState(QuoteState)`. It then reads `self.state.total_cents`, and saves by
assigning: `self.state = replace(self.state, total_cents=500)`. `Quote.state.of(request)` reads another
request's. Every field needs a default, and its name is stored: renaming one needs a migration.
"""

from functools import cached_property
from typing import Annotated, Generic, Protocol, Self, TypeVar, overload

from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from portal.language.phrases import Phrase, from_stored
from portal.requests.tables import Request

State = TypeVar("State")
StoredPhrase = Annotated[
    Phrase, PlainValidator(from_stored), PlainSerializer(lambda words: words.stored, return_type=str)
]


class _Handler(Protocol):
    request: Request


class StoredState(Generic[State]):
    def __init__(self, state_class: type[State]) -> None:
        self._state_class = state_class

    def of(self, request: Request) -> State:
        return self._adapter.validate_python(request.stored_state)

    @overload
    def __get__(self, handler: None, owner: type) -> Self: ...

    @overload
    def __get__(self, handler: _Handler, owner: type) -> State: ...

    def __get__(self, handler: _Handler | None, owner: type) -> Self | State:
        return self if handler is None else self.of(handler.request)

    def __set__(self, handler: _Handler, state: State) -> None:
        handler.request.stored_state = self._adapter.dump_python(state, mode="json")

    @cached_property
    def _adapter(self) -> TypeAdapter[State]:
        return TypeAdapter(self._state_class)
