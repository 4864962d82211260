"""Whatever a program written against an earlier release could miss in today's."""

FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def changed(old, new, where=""):
    """Where an answer differs from a released one, other than by gaining a field."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from changed(value, new[name], f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for n, pair in enumerate(zip(old, new, strict=True)):
            yield from changed(*pair, f"{where}[{n}]")
    elif old != new or type(old) is not type(new):
        yield f"{where} was {old!r:.300} and is {new!r:.300}"


class Schemas:
    """Two OpenAPI documents. A request may only widen, and an answer may only gain fields."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def narrowed(self):
        for path, methods in self.old["paths"].items():
            for method, before in methods.items():
                where = f"{method.upper()} {path}"
                if after := self.new["paths"].get(path, {}).get(method):
                    yield from self._operation(before, after, where)
                else:
                    yield f"{where} is gone"

    def _operation(self, before, after, where):
        for role in set(before.get("x-roles", ())) - set(after.get("x-roles", ())):
            yield f"{where} no longer admits {role}"
        yield from self._takes(_parameters(before), _parameters(after), where)
        old, new = before.get("requestBody", {}), after.get("requestBody", {})
        if new.get("required") and not old.get("required"):
            yield f"{where} now needs a body"
        yield from self._contents(old, new, self._takes, f"{where} body")
        for status, answer in before["responses"].items():
            if status.startswith("2") and status not in after["responses"]:
                yield f"{where} no longer answers {status}"
            elif status.startswith("2"):
                now = after["responses"][status]
                yield from self._contents(answer, now, self._gives, f"{where} answer")

    def _contents(self, old, new, compare, where):
        for kind, content in old.get("content", {}).items():
            if not content["schema"]:
                continue  # it was not described
            if kind in new.get("content", {}):
                yield from compare(content["schema"], new["content"][kind]["schema"], where)
            else:
                yield f"{where} is no longer {kind}"

    def _takes(self, old, new, where):
        """Each form of the old schema must fit one of the new."""
        if "default" in old and old["default"] != new.get("default", old["default"]):
            yield f"{where} has another default"
        for form in _forms(self.old, old):
            tries = [list(self._form_takes(form, x, where)) for x in _forms(self.new, new)]
            yield from min(tries, key=len)

    def _form_takes(self, old, new, where):
        if "type" in new and old.get("type") != new["type"]:
            yield f"{where} no longer takes {old.get('type')}"
            return
        tighter = [n for n in FLOORS if n in new and (n not in old or new[n] > old[n])]
        tighter += [n for n in CEILINGS if n in new and (n not in old or new[n] < old[n])]
        tighter += [n for n in ("pattern", "const") if n in new and new[n] != old.get(n)]
        if "enum" in new and not set(old.get("enum", [None])) <= set(new["enum"]):
            tighter.append("enum")
        if new.get("additionalProperties") is False is not old.get("additionalProperties"):
            tighter.append("additionalProperties")
        yield from (f"{where} has a tighter {name}" for name in tighter)
        for name in set(new.get("required", ())) - set(old.get("required", ())):
            yield f"{where}.{name} is now required"
        yield from self._inside(old, new, self._takes, where)

    def _gives(self, old, new, where):
        """Each form of the new schema must be one that a reader of the old knows, but for a new
        type of event."""
        known = [_tag(form) for form in _forms(self.old, old)]
        for form in _forms(self.new, new):
            if any(known) and _tag(form) not in known:
                continue
            tries = [list(self._form_gives(x, form, where)) for x in _forms(self.old, old)]
            yield from min(tries, key=len)

    def _form_gives(self, old, new, where):
        if "type" in old and old["type"] != new.get("type"):
            yield f"{where} may now be {new.get('type')}"
            return
        for name in set(old.get("required", ())) - set(new.get("required", ())):
            yield f"{where}.{name} may now be left out"
        yield from self._inside(old, new, self._gives, where)

    def _inside(self, old, new, compare, where):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from compare(field, new["properties"][name], f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
        if "items" in old:
            yield from compare(old["items"], new.get("items", {}), f"{where}[]")


def _tag(form):
    return form.get("properties", {}).get("type", {}).get("const")


def _parameters(operation):
    found = {f"{x['in']} {x['name']}": x for x in operation.get("parameters", ())}
    return {
        "properties": {name: x["schema"] for name, x in found.items()},
        "required": [name for name, x in found.items() if x.get("required")],
    }


def _forms(document, schema):
    if "$ref" in schema:
        return _forms(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [form for option in options for form in _forms(document, option)]
    return [schema]


def narrowed_commands(old, new):
    for command, flags in old.items():
        if command not in new:
            yield f"{command} is gone"
            continue
        for flag, now in new[command].items():
            if now["required"] and not flags.get(flag, {}).get("required"):
                yield f"{command} now needs {flag}"
        for flag, was in flags.items():
            if not (now := new[command].get(flag)):
                yield f"{command} {flag} is gone"
            elif (was["values"], was["default"]) != (now["values"], now["default"]):
                yield f"{command} {flag} has another default, or number of values"
            elif set(was["takes"]) - set(now["takes"]) or (
                now["choices"] and not set(was["choices"] or [None]) <= set(now["choices"])
            ):
                yield f"{command} {flag} takes less"
