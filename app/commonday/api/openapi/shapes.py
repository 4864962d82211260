"""JSON Schema for the use cases' results.

They are msgspec structs, and msgspec's own schemas have no union of untagged structs, and call a
field with a default optional even where it is always written. So each struct is mirrored as a
pydantic model, which is only ever asked for its schema.
"""

import ast
import inspect
import sys
from collections.abc import Collection, Mapping
from functools import cache, reduce
from itertools import pairwise
from operator import or_
from types import GenericAlias, UnionType
from typing import Annotated, Literal, TypeVar, Union, cast, get_args, get_origin

from msgspec import Struct, UnsetType, structs
from pydantic import BaseModel, Field, TypeAdapter, WithJsonSchema, create_model
from pydantic.json_schema import JsonSchemaValue

K = TypeVar("K")


def schemas(
    shapes: Mapping[K, object], taken: Collection[str]
) -> tuple[dict[K, JsonSchemaValue], dict[str, JsonSchemaValue]]:
    """Each shape's schema, and the components that they refer to, under names not `taken`."""
    mirror = _Mirror(taken)
    found, shared = TypeAdapter.json_schemas(
        [(key, "serialization", mirror.adapter(shape)) for key, shape in shapes.items()],
        ref_template="#/components/schemas/{model}",
    )
    return {key: schema for (key, _), schema in found.items()}, shared["$defs"]


class _Mirror:
    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken
        self._models: dict[object, type[BaseModel]] = {}

    def adapter(self, hint: object) -> TypeAdapter[object]:
        return TypeAdapter(cast(type[object], self.of(hint)))

    def of(self, hint: object) -> object:
        origin, parts = get_origin(hint), get_args(hint)
        if origin is Annotated:  # a date or a time, as text
            extra = WithJsonSchema({"type": "string", **parts[1].extra_json_schema})
            return Annotated[str, extra]
        if origin in (Union, UnionType):
            union = reduce(or_, [self.of(part) for part in parts if part is not UnsetType])
            tag = first.__struct_config__.tag_field if (first := _struct(parts[0])) else None
            return Annotated[union, Field(discriminator=tag)] if tag else union
        if struct := _struct(hint):
            if hint not in self._models:
                self._models[hint] = self._model(hint, struct)
            return self._models[hint]
        if origin in (list, dict, tuple, frozenset):
            return GenericAlias(origin, tuple(map(self.of, parts)))
        return hint

    def _model(self, hint: object, struct: type[Struct]) -> type[BaseModel]:
        config, about = struct.__struct_config__, _field_docs(struct)
        fields: dict[str, tuple[object, object]] = {}
        if config.tag_field:
            fields[config.tag_field] = Literal[config.tag], Field()
        for field in structs.fields(hint):  # type: ignore[arg-type]
            left_out = UnsetType in get_args(field.type) or (
                config.omit_defaults and not field.required
            )
            info = Field(alias=field.encode_name, description=about.get(field.name))
            if left_out:  # a factory, so that the schema states no default
                info = Field(default_factory=object, alias=info.alias, description=info.description)
            fields[f"{field.name}_"] = self.of(field.type), info
        name = _name(hint)
        name = f"Stored{name}" if name in self._taken else name
        model: type[BaseModel] = create_model(name, __doc__=vars(struct).get("__doc__"), **fields)  # type: ignore[call-overload]
        return model


def _struct(hint: object) -> type[Struct] | None:
    kind = get_origin(hint) or hint
    return kind if isinstance(kind, type) and issubclass(kind, Struct) else None


def _name(hint: object) -> str:
    """`Page[InvoiceView]` is an InvoicePage, and a union is named for its members' base."""
    if struct := _struct(hint):
        return "".join(map(_name, get_args(hint))) + struct.__name__.removesuffix("View")
    return str(get_args(hint)[0].__base__.__name__).lstrip("_")


def _field_docs(struct: type[Struct]) -> dict[str, str]:
    """The strings that follow its fields in the source, and its bases'."""
    found = {}
    for kind in reversed(struct.__mro__):
        if kind.__module__.startswith("commonday"):
            for pair in pairwise(_classes(kind.__module__)[kind.__name__]):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = inspect.cleandoc(text)
    return found


@cache
def _classes(module: str) -> dict[str, list[ast.stmt]]:
    source = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: node.body for node in source.body if isinstance(node, ast.ClassDef)}
