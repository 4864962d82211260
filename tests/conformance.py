"""Every answer that any test gets from the API is held to /openapi.json, and strictly: a field, a
status or a media type that the schema doesn't describe is a failure."""

import copy
import re
from functools import cache

import jsonschema_rs

from commonday.api.app import create_app


@cache
def schema():
    return create_app(None).openapi()


@cache
def _strict_components():
    components = copy.deepcopy(schema()["components"])
    for name, shape in components["schemas"].items():
        if "properties" in shape and name != "Problem":  # a refused batch's carries its report
            shape["additionalProperties"] = False
    return components


@cache
def _routes():
    return [
        (method.upper(), re.sub(r"\{\w+\}", "[^/]+", path.replace("{uid}", ".+")), operation)
        for path, methods in schema()["paths"].items()
        for method, operation in methods.items()
    ]


def operation_of(request):
    for method, pattern, operation in _routes():
        if method == request.method and re.fullmatch(pattern, request.url.path, re.S):
            return operation
    return None


def described(operation, status):
    answer = operation["responses"].get(str(status))
    assert answer, f"{operation['operationId']} doesn't describe the status {status}"
    name = answer.get("$ref", "").rpartition("/")[2]
    return schema()["components"]["responses"][name] if name else answer


_validators = {}


def faults(shape, value):
    if id(shape) not in _validators:
        whole = shape | {"components": _strict_components()}
        _validators[id(shape)] = jsonschema_rs.Draft202012Validator(whole, validate_formats=True)
    return [
        f"{f.instance_path}: {f.message:.500}" for f in _validators[id(shape)].iter_errors(value)
    ]


def media_type(answer):
    return answer.headers["content-type"].partition(";")[0]


def check(answer):
    if not (operation := operation_of(answer.request)):
        return
    name, kind = operation["operationId"], media_type(answer)
    expected = described(operation, answer.status_code)
    assert kind in expected["content"], f"{name} doesn't describe {kind}"
    assert all(header in answer.headers for header in expected.get("headers", ())), name
    if kind.endswith("json") and "ndjson" not in kind:
        answer.read()
        assert faults(expected["content"][kind]["schema"], answer.json()) == [], name
