"""Routes for webhooks."""

from commonday.api.guard import router

routes = router("Webhooks")
