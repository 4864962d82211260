"""Serve under a path, such as `/clearing`, whether or not the proxy in front takes it off."""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send


def prefix(request: Request) -> str:
    return str(request.scope.get("root_path", "")).rstrip("/")


class UnderPrefix:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (root := scope["app"].state.service.root_path):
            path = f"{root}/" if scope["path"] == root else scope["path"]
            scope.update(root_path=root, path=path if path.startswith(f"{root}/") else root + path)
        await self.app(scope, receive, send)
