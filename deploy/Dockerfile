# From the root of a checkout: docker build -f deploy/Dockerfile -t mghdist:local .
FROM python:3.12-bookworm AS build
WORKDIR /source
COPY pyproject.toml setup.py MANIFEST.in README.md LICENSE ./
COPY mghdist mghdist
RUN python -m venv /opt/mghdist && /opt/mghdist/bin/pip install --no-cache-dir ".[s3]"

FROM python:3.12-slim-bookworm
COPY --from=build /opt/mghdist /opt/mghdist
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp mghdist
ENV PATH=/opt/mghdist/bin:$PATH
USER 10001:10001
WORKDIR /data
CMD ["mghdist", "--help"]
