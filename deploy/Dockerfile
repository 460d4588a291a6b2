# From the root of a checkout: docker build -f deploy/Dockerfile -t mghdist:local .
# On an ARM machine, such as an Apple laptop, add --platform linux/amd64 for x86-64 nodes.
# Both need the same Python, and the builder a C compiler too.
ARG BUILDER=python:3.12-bookworm
ARG BASE=python:3.12-slim-bookworm

FROM ${BUILDER} AS build
WORKDIR /source
COPY pyproject.toml setup.py MANIFEST.in README.md LICENSE ./
COPY mghdist mghdist
RUN python -m venv --upgrade-deps /opt/mghdist \
    && /opt/mghdist/bin/pip install --no-cache-dir ".[kubernetes,parquet,refine,s3]"

FROM ${BASE}
COPY --from=build /opt/mghdist /opt/mghdist
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp mghdist
ENV PATH=/opt/mghdist/bin:$PATH
USER 10001:10001
WORKDIR /data
CMD ["mghdist", "--help"]
