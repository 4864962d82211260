# For openapi-python-client, which knows no file type but octet-stream.
content_type_overrides:
  application/x-ndjson: application/octet-stream
  application/pdf: application/octet-stream
  application/xml: application/octet-stream
  text/csv: application/octet-stream
  application/zip: application/octet-stream
