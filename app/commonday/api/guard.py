"""What happens before any route runs: the key, the role, and the body's limits."""

import inspect
from collections.abc import Callable, Coroutine, Sequence

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders, UploadFile

from commonday.api.calls import Call
from commonday.formats.limits import MAX_BYTES
from commonday.formats.tables.json_tables import check_json
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.web.incoming import MAX_JSON_BYTES, address, read_body, read_form


def needs(need: May, *refusals: Code, files: Sequence[str] = ()) -> dict[str, object]:
    """A route's roles, for its docs and for a refusal before its body is read.

    Also for its docs: how it may refuse beyond what any route may, and the files that it gives.
    """
    return {"x-roles": list(need.value), "x-refusals": refusals, "x-files": files}


async def uploaded(request: Request) -> list[tuple[str, bytes]]:
    """The body as a file, or the files in a form."""
    await read_body(request, MAX_BYTES)
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        return [("", await request.body())]
    parts = (await read_form(request)).multi_items()
    return [(p.filename or "", await p.read()) for _, p in parts if isinstance(p, UploadFile)]


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[object, object, Response]]:
        handle, extra = super().get_route_handler(), self.openapi_extra or {}
        need = May(tuple(extra["x-roles"]))
        waits_for_a_job = inspect.iscoroutinefunction(self.endpoint)

        async def guarded(request: Request) -> Response:
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            secret = secret.strip() if scheme.lower() == "bearer" else ""
            caller = await run_in_threadpool(request.app.state.gate.admit, secret, address(request))
            request.state.key_id = caller.id
            caller.require(need, request.path_params.get("ledger"))
            if extra.get("x-upload"):
                files = await uploaded(request)
            else:
                files = [("", await read_body(request, MAX_JSON_BYTES))]
                check_json(files[0][1])
                # curl calls any body a form unless told otherwise.
                MutableHeaders(scope=request.scope)["content-type"] = "application/json"
                del request._headers
            service, status = request.app.state.service, self.status_code or 200
            call = request.state.call = Call(service, caller, secret, request, files, status)
            if waits_for_a_job:  # it takes a turn for each look, and none in between
                return await handle(request)
            async with call.turn(writes=request.method != "GET"):
                return await handle(request)

        return guarded


def router(tag: str, prefix: str = "/v1/ledgers/{ledger}") -> APIRouter:
    """A route's function gives its name to the operation, and so to a generated client's method."""
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=GuardedRoute,
        generate_unique_id_function=lambda route: route.name,
    )
