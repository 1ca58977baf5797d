# From the repository's root: docker build -f deploy/Dockerfile -t strikeline:0.3.0 .
# The full image has a compiler, for a dependency with no wheel for the platform.
FROM python:3.11-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/strikeline
RUN /opt/strikeline/bin/pip install --no-cache-dir '.[avro,protobuf]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/strikeline /opt/strikeline
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin strikeline
USER 10001
ENV PATH=/opt/strikeline/bin:$PATH
ENV STRIKELINE_WEB_HOST=0.0.0.0
ENV STRIKELINE_WEB_PORT=6066
ENV STRIKELINE_LOG_FORMAT=json
EXPOSE 6066
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["python", "-c", "import http.client, os, sys; web = http.client.HTTPConnection('127.0.0.1', int(os.environ['STRIKELINE_WEB_PORT'])); web.request('GET', '/healthz'); sys.exit(web.getresponse().status != 200)"]
ENTRYPOINT ["strikeline"]
CMD ["run"]
