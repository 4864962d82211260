# Set POSTGRES_PASSWORD and COMMONDAY_ADMIN_KEY first. Neither has a default.
services:
  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: commonday
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "commonday"]
      interval: 3s
      retries: 20

  api:
    build: .
    restart: unless-stopped
    init: true
    stop_grace_period: 40s
    command: ["serve", "--host", "0.0.0.0", "--port", "8000", "--no-worker"]
    environment:
      DATABASE_URL: postgresql://commonday@postgres:5432/commonday
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}
      COMMONDAY_ADMIN_KEY: ${COMMONDAY_ADMIN_KEY:?choose the first admin key}
      # These are passed on only if they are set.
      FORWARDED_ALLOW_IPS:
      COMMONDAY_ROOT_PATH:
      COMMONDAY_PUBLIC_URL:
      SMTP_URL:
      COMMONDAY_PRIVATE_ADDRESSES:
      COMMONDAY_OIDC_ISSUER:
      COMMONDAY_OIDC_CLIENT_ID:
      COMMONDAY_OIDC_CLIENT_SECRET:
      COMMONDAY_OIDC_TRUST_EMAIL:
      COMMONDAY_WAIT_SECONDS:
      COMMONDAY_LOG_LEVEL:
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - signing-key:/data
      - mail:/data/mail
    depends_on:
      postgres:
        condition: service_healthy

  worker:
    build: .
    restart: unless-stopped
    init: true
    command: ["worker"]
    environment:
      DATABASE_URL: postgresql://commonday@postgres:5432/commonday
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}
      COMMONDAY_ROOT_PATH:
      COMMONDAY_PUBLIC_URL:
      SMTP_URL:
      COMMONDAY_MAIL_FROM:
      COMMONDAY_PRIVATE_ADDRESSES:
      COMMONDAY_KEPT_INVOICES:
      COMMONDAY_LOG_LEVEL:
    healthcheck:
      disable: true  # the image's check asks the API, which a worker doesn't serve
    volumes:
      - signing-key:/data:ro
      - mail:/data/mail
    depends_on:
      api:
        condition: service_healthy

volumes:
  database:
  signing-key:
  mail:
