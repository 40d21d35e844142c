# From the repository's root: docker build -f deploy/Dockerfile -t firedamp .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/firedamp && /opt/firedamp/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/firedamp firedamp \
    && install -d -o firedamp -g firedamp -m 0750 /var/lib/firedamp
COPY --from=build /opt/firedamp /opt/firedamp
ENV PATH=/opt/firedamp/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/firedamp
VOLUME /var/lib/firedamp
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8080'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["firedamp"]
CMD ["run", "--config", "/etc/firedamp/site.toml"]
