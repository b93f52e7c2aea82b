FROM python:3.11.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY noma_engine noma_engine
COPY service service
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask,hdf5]" \
    && /opt/venv/bin/python -P -m noma_planner.kernels

FROM python:3.11.11-slim-bookworm
COPY --from=build /opt/venv /opt/venv
# On another kind of processor than the build's, the kernels are compiled again. Mount a volume here to keep them.
RUN install -d -o 10001 -g 10001 /var/cache/noma
ENV PATH=/opt/venv/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib NUMBA_CACHE_DIR=/var/cache/noma
USER 10001:10001
WORKDIR /tmp
EXPOSE 8000
# The probe ignores http_proxy, which Docker sets in every container behind a proxy.
HEALTHCHECK --interval=10s --timeout=3s --start-period=20s \
    CMD ["python", "-c", "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8000/healthz', timeout=2)"]
CMD ["noma-planner", "serve", "--host", "0.0.0.0", "--port", "8000"]
