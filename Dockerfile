FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 COMMONDAY_DATA=/data
WORKDIR /src
COPY requirements.txt ./
RUN pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY app app
COPY migrations migrations
RUN pip install --no-cache-dir --no-deps . \
    && useradd --uid 10001 --create-home commonday \
    && install --directory --owner commonday --mode 700 /data /data/mail

USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=6s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=5); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["commonday"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
