# One image for the scheduler, the workers and the job. From the repository's root:
#   docker build -f deploy/Dockerfile -t paddyflux:0.2.0 .
# This file has never been built by the project: see docs/clusters.md.
FROM python:3.11-slim-bookworm

# rasterio's wheel needs libexpat, which the slim image lacks.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*

COPY deploy/requirements.lock /opt/paddyflux/
RUN pip install --no-cache-dir --no-deps --requirement /opt/paddyflux/requirements.lock

COPY pyproject.toml README.md LICENSE /opt/paddyflux/
COPY kernels /opt/paddyflux/kernels
COPY pipeline /opt/paddyflux/pipeline
RUN pip install --no-cache-dir --no-deps /opt/paddyflux && pip check

RUN useradd --uid 10001 --no-create-home --home-dir /tmp paddyflux
USER 10001
WORKDIR /tmp

# Only /tmp need be writable. dask owns the cores, so the libraries get one thread each.
ENV HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
CMD ["paddyflux", "--help"]
