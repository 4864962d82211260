"""The pages for webhooks and their deliveries."""

from commonday.console.visit import router

routes = router()
