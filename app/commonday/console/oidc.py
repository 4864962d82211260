"""Sign in through the operator's OpenID Connect provider."""

from commonday.console.visit import router

routes = router("")
